use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use crate::control::{Event, Hub, Notice, Severity};
use crate::links::lock;

/// Tells the user of each trouble once, however often it recurs.
#[derive(Clone)]
pub(super) struct Warnings {
    hub: Hub,
    given: Arc<Mutex<BTreeSet<String>>>,
}

impl Warnings {
    pub fn new(hub: Hub) -> Self {
        let given = Arc::default();
        Self { hub, given }
    }

    pub fn once(&self, text: String) {
        if lock(&self.given).insert(text.clone()) {
            let severity = Severity::Warning;
            self.hub.publish(Event::Notice(Notice { severity, text }));
        }
    }
}
