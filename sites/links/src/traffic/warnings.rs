use std::collections::BTreeSet;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex};

use amber_control::{Event, Hub, Notice, Severity, lock};

/// Shows each warning once, however often it recurs.
#[derive(Clone)]
pub(super) struct Warnings {
    hub: Hub,
    run_root: Arc<Path>,
    given: Arc<Mutex<BTreeSet<String>>>,
}

impl Warnings {
    pub fn new(hub: Hub, run_root: &Path) -> Self {
        let given = Arc::default();
        Self {
            hub,
            run_root: run_root.into(),
            given,
        }
    }

    pub fn once(&self, text: String) {
        self.once_about(text.clone(), text);
    }

    /// A full disk fails several files, but gives one warning.
    pub fn cannot_record(&self, error: &io::Error) {
        let folder = self.run_root.display().to_string();
        let text = format!("recording has stopped, and the run goes on: {error}, in {folder}");
        self.once_about(folder, text);
    }

    fn once_about(&self, subject: String, text: String) {
        if lock(&self.given).insert(subject) {
            let severity = Severity::Warning;
            self.hub.publish(Event::Notice(Notice::new(severity, text)));
        }
    }
}
