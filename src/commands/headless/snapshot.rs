//! A run's state with its recent output and calls, read from its socket or its journal.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use amber_compiler::nearest;
use amber_control::output::Tails;
use amber_control::{Event, Exchange, ProgramInfo, RunState};
use amber_engine::{Connection, RunFolder};
use amber_sites::journal::JournalReader;
use anyhow::Result;
use serde_json::{Value, json};

use super::failure::Failure;
use super::{Reason, require_alive};

#[derive(Default)]
pub struct Snapshot {
    pub run: RunState,
    /// By id, the latest of those that were made before this client came.
    pub earlier_calls: BTreeMap<u64, Arc<Exchange>>,
    pub tails: Tails,
}

impl Snapshot {
    /// The present state of a live run, and the connection that continues it.
    pub async fn of(run: &RunFolder) -> Result<(Self, Connection)> {
        require_alive(run)?;
        let unreachable = |error| Reason::RunUnreachable.because(format!("{error:#}"));
        let mut connection = Connection::follow(run).await.map_err(unreachable)?;
        let mut snapshot = Self::default();
        while snapshot.run.phase.is_none() {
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
        self.run.apply(event);
        self.tails.absorb(event);
        if let Event::Exchange(call) = event
            && self.run.phase.is_none()
        {
            self.earlier_calls.insert(call.id, call.clone());
        }
    }

    /// The leading slash may be left out.
    pub fn program(&self, name: &str) -> Result<&ProgramInfo> {
        let moniker = Self::moniker(name);
        let program = self.run.topology.program(&moniker);
        program.ok_or_else(|| self.unknown_program(&moniker).into())
    }

    pub fn unknown_program(&self, moniker: &str) -> Failure {
        let advice = match nearest(moniker, self.run.programs().map(|(p, _)| &p.moniker)) {
            Some(meant) => format!("did you mean {meant}?"),
            None => "`amber status` lists them".to_owned(),
        };
        let message = format!("the run has no program {moniker}; {advice}");
        Reason::UnknownComponent.because(message)
    }

    pub fn moniker(name: &str) -> String {
        format!("/{}", name.trim_start_matches('/'))
    }

    /// A program as `--json` gives it.
    pub fn program_data(&self, program: &ProgramInfo) -> Value {
        let status = self.run.status(&program.moniker);
        let mut data = json!(status.state);
        data["moniker"] = json!(program.moniker);
        data["site"] = json!(program.site);
        data["started_unix_ms"] = json!(status.started.map(Self::unix_ms));
        data["restarts"] = json!(status.restarts);
        data["restart_reason"] = json!(status.restart_reason);
        data["note"] = json!(status.note);
        data["usage"] = json!(self.run.usage.get(&program.moniker));
        data
    }

    pub fn unix_ms(time: SystemTime) -> u64 {
        let since = time.duration_since(UNIX_EPOCH).unwrap_or_default();
        since.as_millis().try_into().unwrap_or(u64::MAX)
    }
}
