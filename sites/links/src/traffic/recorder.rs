use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, mpsc};

use amber_control::{Hub, lock};
use amber_plan::{Route, Secrets};
use hyper::StatusCode;
use tokio::sync::oneshot;

use super::Observability;
use super::edge::Edge;
use super::intake::{Input, Intake};
use super::otlp::{Exporter, Refusal, Signal};
use super::sink::Sink;
use super::tap::Meter;
use super::warnings::Warnings;
use super::worker::Worker;

/// Records one run's traffic, and publishes its exchanges and rates.
#[derive(Clone)]
pub struct Recorder(Arc<RecorderState>);

struct RecorderState {
    intake: Arc<Intake>,
    exporter: Option<Exporter>,
    secrets: Mutex<Secrets>,
    warnings: Warnings,
}

impl Recorder {
    /// Call it inside the runtime. Whatever goes wrong later is a warning on the hub.
    pub fn start(run_id: &str, run_root: &Path, observability: Observability, hub: Hub) -> Self {
        let (sender, inputs) = mpsc::channel();
        let intake = Arc::new(Intake::new(sender, observability != Observability::Off));
        let warnings = Warnings::new(hub.clone(), run_root);
        let (sink, exporter) = match observability {
            Observability::Local => (Sink::file(run_root, warnings.clone()), None),
            Observability::Off => (Sink::Nowhere, None),
            Observability::Otlp(url) => {
                let exporter = Exporter::start(run_id, url, &hub, warnings.clone());
                (Sink::Otlp(exporter.batch()), Some(exporter))
            }
        };
        let worker = Worker::new(intake.clone(), hub, sink);
        let thread = std::thread::Builder::new().name("recorder".to_owned());
        if let Err(error) = thread.spawn(move || worker.run(&inputs)) {
            warnings.once(format!("traffic is not recorded: {error}"));
        }
        Self(Arc::new(RecorderState {
            intake,
            exporter,
            secrets: Mutex::default(),
            warnings,
        }))
    }

    /// Returns once all that was recorded so far has been published, and written or sent.
    /// A collector that does not answer is given a few seconds.
    pub async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        self.0.intake.send(Input::Flush(done));
        let _ = flushed.await;
        if let Some(exporter) = &self.0.exporter {
            exporter.flush().await;
        }
    }

    /// Tells the user that a file in the run root cannot be written, once for the whole run.
    pub fn cannot_record(&self, error: &io::Error) {
        self.0.warnings.cannot_record(error);
    }

    /// Whether programs' own OTLP data has somewhere to go.
    pub fn takes_telemetry(&self) -> bool {
        self.0.exporter.is_some()
    }

    /// Sends a program's own OTLP request on to the collector.
    pub(crate) async fn pass_on(
        &self,
        signal: Signal,
        moniker: &str,
        body: &[u8],
    ) -> Result<(), Refusal> {
        let Some(exporter) = &self.0.exporter else {
            return Err(Refusal::new(
                StatusCode::NOT_FOUND,
                "this run has no collector",
            ));
        };
        let secrets = lock(&self.0.secrets).clone();
        exporter.pass_on(signal, moniker, body, &secrets).await
    }

    /// Masks these from now on, along with all earlier ones.
    pub fn hide(&self, secrets: &Secrets) {
        let mut all = lock(&self.0.secrets);
        *all = all.union(secrets);
        self.0.intake.send(Input::Secrets(all.clone()));
    }

    pub(crate) fn meter(&self, route: &Route) -> Arc<Meter> {
        let meter = Arc::new(Meter::new(Edge::new(route), self.0.intake.clone()));
        self.0.intake.send(Input::Meter(meter.clone()));
        meter
    }

    pub fn warn_once(&self, text: String) {
        self.0.warnings.once(text);
    }
}

impl Drop for RecorderState {
    fn drop(&mut self) {
        self.intake.send(Input::Stop);
    }
}
