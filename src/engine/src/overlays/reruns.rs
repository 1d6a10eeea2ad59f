//! Runs overlays beside a run that watches its files, and only when their inputs have changed.

use std::sync::{Arc, OnceLock};

use amber_compiler::{Compilation, Overlays};
use amber_control::{Event, Hub, Notice, Severity};
use tokio::runtime::Handle;
use tokio::sync::Mutex;
use tokio_util::sync::{CancellationToken, DropGuard};
use tokio_util::task::TaskTracker;

use super::job::Outcome;
use super::{Job, session, settle};
use crate::Revision;

/// The overlays that are running, for the end of a run to stop.
#[derive(Clone, Default)]
pub struct RunningOverlays {
    tasks: TaskTracker,
    ending: CancellationToken,
    /// One attempt at a time, since on some systems their programs share the host's ports.
    turn: Arc<Mutex<()>>,
}

impl RunningOverlays {
    /// Returns once nothing is left of them.
    pub async fn stop(&self) {
        self.ending.cancel();
        self.tasks.close();
        self.tasks.wait().await;
    }
}

pub struct Reruns {
    runtime: Handle,
    running_overlays: RunningOverlays,
    hub: Hub,
    /// Called when an outcome has arrived.
    wake: Arc<dyn Fn() + Send + Sync>,
    last: Option<Attempt>,
}

#[derive(PartialEq)]
pub enum Progress {
    /// The compilation has its scenario, or its errors.
    Settled,
    Running,
}

struct Attempt {
    job: Arc<Job>,
    outcome: Arc<OnceLock<Outcome>>,
    _stop_when_dropped: DropGuard,
}

impl Reruns {
    /// Must be called inside a tokio runtime.
    pub fn new(
        running_overlays: RunningOverlays,
        hub: Hub,
        wake: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        Self {
            runtime: Handle::current(),
            running_overlays,
            hub,
            wake: Arc::new(wake),
            last: None,
        }
    }

    /// Stops the overlays if they are running, and makes the next reading run them again.
    pub fn forget(&mut self) {
        self.last = None;
    }

    /// Never waits for the overlays. The programs of `helpers` must have their `sources`.
    pub fn apply(
        &mut self,
        overlays: &Arc<Overlays>,
        helpers: &Revision,
        compilation: &mut Compilation,
    ) -> Progress {
        let applied = match Job::new(overlays, helpers) {
            Err(errors) => Err(errors),
            Ok(job) => {
                let last = self.last.as_ref().filter(|last| job.repeats(&last.job));
                match last.map(|last| last.outcome.get()) {
                    Some(None) => return Progress::Running,
                    Some(Some(outcome)) if !job.overturns(outcome) => {
                        job.conclude(outcome).map_err(|error| vec![error])
                    }
                    _ => {
                        self.last = Some(self.start(Arc::new(job)));
                        return Progress::Running;
                    }
                }
            }
        };
        settle(compilation, applied);
        Progress::Settled
    }

    fn start(&self, job: Arc<Job>) -> Attempt {
        let names = job.names(0..job.overlays.applications.len());
        let hub = self.hub.clone();
        let tell = move |progress: &str| {
            let (severity, text) = (Severity::Info, format!("overlays {progress}: {names}"));
            hub.publish(Event::Notice(Notice::new(severity, text)));
        };
        tell("running");
        let stop = self.running_overlays.ending.child_token();
        let attempt = Attempt {
            job: job.clone(),
            outcome: Arc::default(),
            _stop_when_dropped: stop.clone().drop_guard(),
        };
        let (outcome, wake) = (attempt.outcome.clone(), self.wake.clone());
        let turn = self.running_overlays.turn.clone();
        let work = async move {
            let _turn = turn.lock().await;
            if stop.is_cancelled() {
                return;
            }
            let result = session::run(&job, stop.cancelled()).await;
            let progress = if result.is_ok() { "answered" } else { "failed" };
            if !stop.is_cancelled() && outcome.set(result).is_ok() {
                tell(progress);
                wake();
            }
        };
        self.running_overlays.tasks.spawn_on(work, &self.runtime);
        attempt
    }
}
