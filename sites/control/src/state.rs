//! The state that a run's events add up to, and what "ready", "done" and "failed" mean.

use std::collections::BTreeMap;
use std::mem::{Discriminant, discriminant};
use std::path::Path;
use std::sync::Arc;

use crate::output::Tails;
use crate::{
    EdgeRate, Event, ExportUrl, MissingInput, Problems, ProgramInfo, Pruned, RunInfo, RunPhase,
    State, Status, Topology, Usage,
};

static NOT_STARTED: Status = Status {
    state: State::Stopped,
    started: None,
    restarts: 0,
    restart_reason: None,
    note: None,
};

/// How a program is doing. Clients judge a [`State`] by this, so that they all agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Health {
    Stopped,
    /// It starts once its providers are ready.
    Waiting,
    /// It starts once the user gives an input.
    NeedsInput,
    Starting,
    Ready,
    Paused,
    Stopping,
    /// It exited with code 0.
    Done,
    /// It could not be launched, exited with another code, or was killed.
    Failed,
}

impl State {
    pub fn health(&self) -> Health {
        match self {
            Self::Stopped => Health::Stopped,
            Self::Waiting { .. } => Health::Waiting,
            Self::Failed { lacks_input, .. } if *lacks_input => Health::NeedsInput,
            Self::Starting { .. } => Health::Starting,
            Self::Running => Health::Ready,
            Self::Paused => Health::Paused,
            Self::Stopping => Health::Stopping,
            Self::Exited { exit, .. } if exit.is_success() => Health::Done,
            Self::Exited { .. } | Self::Failed { .. } => Health::Failed,
        }
    }

    /// It has exited or could not be launched.
    pub fn has_ended(&self) -> bool {
        matches!(self, Self::Exited { .. } | Self::Failed { .. })
    }
}

/// The latest that a run has reported about itself and each of its programs.
#[derive(Clone, Debug, Default)]
pub struct RunState {
    pub info: Option<RunInfo>,
    /// Absent until a new subscriber has been brought up to date.
    pub phase: Option<RunPhase>,
    pub topology: Arc<Topology>,
    /// The first compilation is over.
    pub compiled: bool,
    pub problems: Problems,
    pub missing: Vec<MissingInput>,
    pub exports: Vec<ExportUrl>,
    pub held: bool,
    /// A save waits for the hold's release.
    pub has_pending_save: bool,
    pub usage: BTreeMap<String, Usage>,
    rates: Vec<EdgeRate>,
    statuses: BTreeMap<String, Status>,
    /// The kinds of event seen so far, in order. Only these are replayed.
    seen: Vec<Discriminant<Event>>,
}

impl RunState {
    /// Returns whether the event describes state, unlike output, calls and notices.
    pub fn apply(&mut self, event: &Event) -> bool {
        match event {
            Event::Run(info) => self.info = Some(info.clone()),
            Event::Phase(phase) => self.phase = Some(*phase),
            Event::Topology(topology) => {
                self.topology = topology.clone();
                (self.statuses).retain(|moniker, _| topology.program(moniker).is_some());
            }
            Event::Problems(problems) => self.problems = problems.clone(),
            Event::MissingInputs(missing) => self.missing.clone_from(missing),
            Event::Exports(exports) => self.exports.clone_from(exports),
            Event::Hold { held, pending } => {
                self.held = *held;
                self.has_pending_save = *pending;
            }
            Event::Status { moniker, status } => {
                self.statuses.insert(moniker.clone(), status.clone());
            }
            Event::Usage(usage) => self.usage.clone_from(usage),
            Event::Rates(rates) => self.rates.clone_from(rates),
            _ => return false,
        }
        self.compiled |= matches!(event, Event::Topology(_) | Event::Problems(_));
        if !self.seen.contains(&discriminant(event)) {
            self.seen.push(discriminant(event));
        }
        true
    }

    /// The events that rebuild this state, apart from the phase.
    pub(crate) fn replay(&self) -> Vec<Event> {
        let mut events = vec![
            Event::Topology(self.topology.clone()),
            Event::Problems(self.problems.clone()),
            Event::MissingInputs(self.missing.clone()),
            Event::Exports(self.exports.clone()),
            Event::Hold {
                held: self.held,
                pending: self.has_pending_save,
            },
            Event::Usage(self.usage.clone()),
            Event::Rates(self.rates.clone()),
        ];
        events.extend(self.info.clone().map(Event::Run));
        let position = |event: &Event| self.seen.iter().position(|k| *k == discriminant(event));
        events.retain(|event| position(event).is_some());
        events.sort_by_key(position);
        let statuses = self.statuses.clone().into_iter();
        events.extend(statuses.map(|(moniker, status)| Event::Status { moniker, status }));
        events
    }

    /// A program that has reported nothing counts as stopped.
    pub fn status(&self, moniker: &str) -> &Status {
        self.statuses.get(moniker).unwrap_or(&NOT_STARTED)
    }

    pub fn state(&self, moniker: &str) -> &State {
        &self.status(moniker).state
    }

    pub fn programs(&self) -> impl Iterator<Item = (&ProgramInfo, &Status)> {
        let programs = self.topology.programs.iter();
        programs.map(|program| (program, self.status(&program.moniker)))
    }

    /// The programs, then the pruned components.
    pub fn monikers(&self) -> impl Iterator<Item = &str> {
        let programs = self.topology.programs.iter().map(|p| p.moniker.as_str());
        programs.chain(self.topology.pruned.iter().map(|p| p.moniker.as_str()))
    }

    pub fn pruned(&self, moniker: &str) -> Option<&Pruned> {
        self.topology.pruned.iter().find(|p| p.moniker == moniker)
    }

    pub fn is_stopping(&self) -> bool {
        self.phase == Some(RunPhase::Stopping)
    }

    /// The run's state in one word, as `ps`, `status` and MCP give it.
    pub fn condition(&self) -> &'static str {
        let is_down = |s: &Status| matches!(s.state.health(), Health::Failed | Health::NeedsInput);
        match self.phase {
            None => "unknown",
            Some(RunPhase::Starting) => "starting",
            Some(RunPhase::Running) if self.programs().any(|(_, s)| is_down(s)) => "degraded",
            Some(RunPhase::Running) => "running",
            Some(RunPhase::Stopping) => "stopping",
            Some(RunPhase::Ended) => "stopped",
        }
    }

    /// Why a program never became ready, with its last lines. One that is done has not failed.
    pub fn start_failure(&self, moniker: &str, tails: &Tails) -> Option<String> {
        let state = self.state(moniker);
        match state {
            State::Failed { cause, .. } => Some(format!("{moniker} failed to start: {cause}")),
            State::Exited { before_ready, .. }
                if *before_ready && state.health() == Health::Failed =>
            {
                let lines = tails.of(moniker).into_iter();
                let lines: String = lines.map(|line| format!("\n  {line}")).collect();
                Some(format!(
                    "{moniker} {state} before it was ready\nits last lines:{lines}"
                ))
            }
            _ => None,
        }
    }

    pub fn manifest(&self, moniker: &str) -> Option<&Path> {
        match self.topology.program(moniker) {
            Some(program) => program.manifest.as_deref(),
            None => self.pruned(moniker)?.manifest.as_deref(),
        }
    }

    pub fn root_manifest(&self) -> Option<&Path> {
        self.info.as_ref()?.manifest.as_deref()
    }

    /// The root manifest's folder, which paths are shown relative to.
    pub fn folder(&self) -> &Path {
        let folder = self.root_manifest().and_then(Path::parent);
        folder.unwrap_or(Path::new(""))
    }

    pub fn short_path(&self, path: &Path) -> String {
        let short = path.strip_prefix(self.folder()).unwrap_or(path);
        short.display().to_string()
    }
}
