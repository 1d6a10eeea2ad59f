//! What a run's events add up to.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use amber_compiler::nearest;
use amber_control::output::Tails;
use amber_control::{
    Event, Exchange, ExportUrl, MissingInput, Problems, ProgramInfo, RunPhase, State, Status,
    Topology, Usage,
};
use amber_engine::{Connection, RunFolder};
use amber_sites::journal::JournalReader;
use anyhow::Result;
use serde_json::{Value, json};

use super::{Reason, require_alive};

static NOT_STARTED: Status = Status {
    state: State::Stopped,
    started: None,
    restarts: 0,
    restart_reason: None,
    note: None,
};

#[derive(Default)]
pub struct Snapshot {
    /// Absent until the run has brought this client up to date.
    pub phase: Option<RunPhase>,
    pub topology: Arc<Topology>,
    pub problems: Problems,
    pub missing: Vec<MissingInput>,
    pub exports: Vec<ExportUrl>,
    /// A save is held back.
    pub has_pending_save: bool,
    pub usage: BTreeMap<String, Usage>,
    /// By id, the latest of those that were made before this client came.
    pub earlier_calls: BTreeMap<u64, Arc<Exchange>>,
    statuses: BTreeMap<String, Status>,
    tails: Tails,
}

impl Snapshot {
    /// The present state of a live run, and the connection that continues it.
    pub async fn of(run: &RunFolder) -> Result<(Self, Connection)> {
        require_alive(run)?;
        let unreachable = |error| Reason::RunUnreachable.because(format!("{error:#}"));
        let mut connection = Connection::follow(run).await.map_err(unreachable)?;
        let mut snapshot = Self::default();
        while snapshot.phase.is_none() {
            snapshot.advance(&mut connection).await?;
        }
        Ok((snapshot, connection))
    }

    /// The last recorded state of a run that is over.
    pub fn recorded(run: &RunFolder) -> Result<Self> {
        let mut snapshot = Self::default();
        for mut journal in [JournalReader::lifecycle, JournalReader::output].map(|f| f(run.root()))
        {
            while let Some(event) = journal.next_event()? {
                snapshot.absorb(&event);
            }
        }
        Ok(snapshot)
    }

    /// Takes in the next event. Cancel safe.
    pub async fn advance(&mut self, connection: &mut Connection) -> Result<Event> {
        let event = connection.events.recv().await;
        let event = event.ok_or_else(|| Reason::RunStopped.because("the run has ended"))?;
        self.absorb(&event);
        Ok(event)
    }

    fn absorb(&mut self, event: &Event) {
        match event {
            Event::Phase(phase) => self.phase = Some(*phase),
            Event::Topology(topology) => self.topology = topology.clone(),
            Event::Problems(problems) => self.problems = problems.clone(),
            Event::MissingInputs(missing) => self.missing.clone_from(missing),
            Event::Exports(exports) => self.exports.clone_from(exports),
            Event::Hold { pending, .. } => self.has_pending_save = *pending,
            Event::Usage(usage) => self.usage.clone_from(usage),
            Event::Status { moniker, status } => {
                self.statuses.insert(moniker.clone(), status.clone());
            }
            Event::Exchange(call) if self.phase.is_none() => {
                self.earlier_calls.insert(call.id, call.clone());
            }
            _ => self.tails.absorb(event),
        }
    }

    pub fn last_lines(&self, moniker: &str) -> Vec<&str> {
        self.tails.of(moniker)
    }

    pub fn status(&self, moniker: &str) -> &Status {
        self.statuses.get(moniker).unwrap_or(&NOT_STARTED)
    }

    pub fn programs(&self) -> impl Iterator<Item = (&ProgramInfo, &Status)> {
        let programs = self.topology.programs.iter();
        programs.map(|program| (program, self.status(&program.moniker)))
    }

    /// The leading slash may be left out.
    pub fn program(&self, name: &str) -> Result<&ProgramInfo> {
        let (programs, moniker) = (&self.topology.programs, Self::moniker(name));
        if let Some(program) = programs.iter().find(|p| p.moniker == moniker) {
            return Ok(program);
        }
        let advice = match nearest(&moniker, programs.iter().map(|p| &p.moniker)) {
            Some(meant) => format!("did you mean {meant}?"),
            None => "`amber status` lists them".to_owned(),
        };
        let message = format!("the run has no program {moniker}; {advice}");
        Err(Reason::UnknownComponent.because(message).into())
    }

    pub fn moniker(name: &str) -> String {
        format!("/{}", name.trim_start_matches('/'))
    }

    /// The run's state in one word.
    pub fn condition(&self) -> &'static str {
        let has_failed = |status: &Status| match status.state {
            State::Exited { exit, .. } => !exit.is_success(),
            ref state => matches!(state, State::Failed { .. }),
        };
        match self.phase {
            None => "unknown",
            Some(RunPhase::Starting) => "starting",
            Some(RunPhase::Running) if self.programs().any(|(_, s)| has_failed(s)) => "degraded",
            Some(RunPhase::Running) => "running",
            Some(RunPhase::Stopping) => "stopping",
            Some(RunPhase::Ended) => "stopped",
        }
    }

    /// Why a program did not come up, with its last lines.
    pub fn start_failure(&self, moniker: &str) -> Option<String> {
        let state = &self.status(moniker).state;
        match state {
            State::Failed { cause, .. } => Some(format!("{moniker} failed to start: {cause}")),
            State::Exited {
                exit,
                before_ready: true,
            } if !exit.is_success() => {
                let lines = self.last_lines(moniker).into_iter();
                let lines: String = lines.map(|line| format!("\n  {line}")).collect();
                Some(format!(
                    "{moniker} {state} before it was ready\nits last lines:{lines}"
                ))
            }
            _ => None,
        }
    }

    /// A program as `--json` gives it.
    pub fn program_data(&self, program: &ProgramInfo) -> Value {
        let status = self.status(&program.moniker);
        let mut data = json!(status.state);
        data["moniker"] = json!(program.moniker);
        data["site"] = json!(program.site);
        data["started_unix_ms"] = json!(status.started.map(Self::unix_ms));
        data["restarts"] = json!(status.restarts);
        data["restart_reason"] = json!(status.restart_reason);
        data["note"] = json!(status.note);
        data["usage"] = json!(self.usage.get(&program.moniker));
        data
    }

    pub fn unix_ms(time: SystemTime) -> u64 {
        let since = time.duration_since(UNIX_EPOCH).unwrap_or_default();
        since.as_millis().try_into().unwrap_or(u64::MAX)
    }
}
