//! A run that a program of yours owns.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use amber_compiler::Diagnostic;
use amber_control::output::Tails;
use amber_control::{Event, RunPhase, RunState, Subscription};
use amber_sites::traffic::Observability;
use anyhow::{Context, Result, anyhow, bail};
use tokio::runtime::Handle;
use tokio::sync::oneshot;

use crate::errors::as_error;
use crate::loader::Loader;
use crate::socket::LeaseRequest;
use crate::{Lease, Mode, Project, Run, RunFlags, Settings};

/// Clients of the control socket are numbered upwards.
const OWN_LEASE: u64 = u64::MAX;

/// One run of a project, as `amber run` would start it. Dropping it stops the run in the background.
pub struct Session {
    run: Option<Run>,
    events: Subscription,
    state: RunState,
    tails: Tails,
}

impl Session {
    /// Starts the manifest at `path`, or the scenario in that folder, and returns at once.
    ///
    /// Inputs come from the project's `.env` and the environment. The run's state lies in
    /// `storage_root`, where `amber ps` and `amber logs` find it. Call this inside a tokio runtime.
    pub fn start(path: &Path, storage_root: &Path) -> Result<Self> {
        let mut flags = RunFlags::default();
        flags.storage.storage_root = Some(storage_root.to_owned());
        let target = path.to_str().context("the project's path is not UTF-8")?;
        let settings = Settings {
            project: Project::new(target, &flags)?,
            mode: Mode::Headless,
            persist: None,
            autostart: true,
            observability: Observability::Local,
            keeps_folder: false,
            foreground: None,
        };
        let run = Run::start(settings, Arc::new(Loader::new()), None)?;
        Ok(Self {
            events: run.handle.hub.subscribe(),
            run: Some(run),
            state: RunState::default(),
            tails: Tails::default(),
        })
    }

    /// Waits until every program is ready, and gives the URL of each export by its name.
    ///
    /// Fails with the first error in the project's files, or if a program does not start.
    pub async fn ready(&mut self) -> Result<BTreeMap<String, String>> {
        while matches!(self.state.phase, None | Some(RunPhase::Starting)) {
            self.next_event().await.context("the run has ended")?;
        }
        let mut diagnostics = self.state.problems.diagnostics.iter();
        if let Some(error) = diagnostics.find(|d| Diagnostic::is_error(d)) {
            return Err(as_error(error.clone()));
        }
        for (program, _) in self.state.programs() {
            if let Some(failure) = self.state.start_failure(&program.moniker, &self.tails) {
                bail!(failure);
            }
        }
        self.open_exports().await
    }

    async fn open_exports(&self) -> Result<BTreeMap<String, String>> {
        let (answer, opened) = oneshot::channel();
        let request = LeaseRequest::Take {
            id: OWN_LEASE,
            leases: vec![Lease::AllExports],
            answer,
        };
        // If this fails, so does the answer.
        let _ = self.run.as_ref().map(|run| run.handle.leases.send(request));
        let opened = opened.await.context("the run has ended")?;
        let opened = opened.map_err(|cause| anyhow!(cause))?.into_iter();
        Ok(opened.map(|export| (export.name, export.url)).collect())
    }

    /// The next thing that happens, or `None` once the run has ended. Cancel safe.
    ///
    /// Output that is not read soon enough is dropped, and an event says how much.
    pub async fn next_event(&mut self) -> Option<Event> {
        if self.state.phase == Some(RunPhase::Ended) {
            return None;
        }
        let event = self.events.recv().await?;
        self.state.apply(&event);
        self.tails.absorb(&event);
        Some(event)
    }

    /// Stops every program, consumers first, and returns once nothing of the run is left.
    pub async fn stop(mut self) {
        let run = self.run.take();
        drop(self);
        if let Some(run) = run {
            run.stop().await;
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some((run, runtime)) = self.run.take().zip(Handle::try_current().ok()) {
            runtime.spawn(run.stop());
        }
    }
}
