use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, Mutex, mpsc};

use tokio::sync::oneshot;

use super::Observability;
use super::edge::Edge;
use super::intake::{Input, Intake};
use super::tap::Meter;
use super::worker::Worker;
use crate::control::{Event, Hub, Notice, Severity};
use crate::links::lock;
use crate::plan::{Route, Secrets};

/// Records one run's traffic, and publishes its exchanges and rates.
#[derive(Clone)]
pub struct Recorder(Arc<Shared>);

struct Shared {
    intake: Arc<Intake>,
    warnings: Warnings,
}

impl Recorder {
    /// Call it inside the runtime. Whatever goes wrong later is a warning on the hub.
    pub fn start(run_id: &str, run_root: &Path, observability: Observability, hub: Hub) -> Self {
        let (sender, inputs) = mpsc::channel();
        let intake = Arc::new(Intake::new(sender, observability != Observability::Off));
        let warnings = Warnings::new(hub.clone());
        let _ = (run_id, run_root);
        let worker = Worker::new(intake.clone(), hub);
        let thread = std::thread::Builder::new().name("recorder".to_owned());
        if let Err(error) = thread.spawn(move || worker.run(&inputs)) {
            warnings.once(format!("traffic is not recorded: {error}"));
        }
        Self(Arc::new(Shared { intake, warnings }))
    }

    /// Returns once all that was recorded so far has been published, and written or sent.
    pub async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        self.0.intake.send(Input::Flush(done));
        let _ = flushed.await;
    }

    pub(crate) fn hide(&self, secrets: &Secrets) {
        self.0.intake.send(Input::Secrets(secrets.clone()));
    }

    pub(crate) fn meter(&self, route: &Route) -> Arc<Meter> {
        let meter = Arc::new(Meter::new(Edge::new(route), self.0.intake.clone()));
        self.0.intake.send(Input::Meter(meter.clone()));
        meter
    }

    pub(crate) fn warn_once(&self, text: String) {
        self.0.warnings.once(text);
    }
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.intake.send(Input::Stop);
    }
}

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
