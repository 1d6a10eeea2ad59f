use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use amber_compiler::Diagnostic;
use bytes::Bytes;
use serde::{Deserialize, Serialize, Serializer};

use super::{EdgeRate, Exchange, Notice, Status, Topology, Usage};

/// What a run reports. Each event that describes a state replaces the last of its kind.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Event {
    Run(RunInfo),
    Phase(RunPhase),
    /// The current plan. Programs that it no longer lists are gone.
    Topology(Arc<Topology>),
    Problems(Problems),
    MissingInputs(Vec<MissingInput>),
    Exports(Vec<ExportUrl>),
    Hold {
        held: bool,
        /// A save is waiting for the release.
        pending: bool,
    },
    Status {
        moniker: String,
        status: Status,
    },
    Usage(BTreeMap<String, Usage>),
    /// Raw terminal output, in chunks that may end anywhere.
    Output {
        moniker: String,
        at: SystemTime,
        #[serde(serialize_with = "as_text_if_possible")]
        bytes: Bytes,
    },
    /// amber's own line in a program's history, such as "restarted: env.TENANT".
    Marker {
        moniker: String,
        at: SystemTime,
        text: String,
    },
    /// Output that this subscriber was too slow to take.
    OutputDropped {
        moniker: String,
        lines: u64,
    },
    /// A call that is under way or over; it replaces an earlier one with the same id.
    Exchange(Arc<Exchange>),
    /// How many more exchanges went unrecorded under load.
    ExchangesDropped(u64),
    /// The edges with recent calls; empty once all are quiet.
    Rates(Vec<EdgeRate>),
    Notice(Notice),
}

/// In JSON a string is a quarter of the size of a list of numbers. `Bytes` reads either.
fn as_text_if_possible<S: Serializer>(bytes: &Bytes, serializer: S) -> Result<S::Ok, S::Error> {
    match str::from_utf8(bytes) {
        Ok(text) => serializer.serialize_str(text),
        Err(_) => serializer.serialize_bytes(bytes),
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunInfo {
    pub id: String,
    /// The scenario's short name, for titles.
    pub name: String,
    pub run_root: PathBuf,
    /// The root manifest, if it is a local file.
    pub manifest: Option<PathBuf>,
    pub started: SystemTime,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RunPhase {
    Starting,
    /// Every program has become ready, exited or failed to start.
    Running,
    Stopping,
    /// Nothing is left. This is a run's last event.
    Ended,
}

/// The result of the latest compilation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Problems {
    pub diagnostics: Vec<Diagnostic>,
    /// The files have errors, so an earlier version of them is what runs.
    pub running_last_good: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MissingInput {
    pub variable: String,
    /// `config.PATH` or `slot.NAME`.
    pub name: String,
    /// The type of the value, in words.
    pub expects: String,
    pub description: Option<String>,
    pub secret: bool,
    /// Why the last value was refused, or a variable that nearly matches.
    pub hint: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ExportUrl {
    pub name: String,
    pub url: String,
}

/// The code of a diagnostic whose message asks the user to confirm a path outside the project.
pub const UNCONFIRMED: &str = "workbench::unconfirmed_path";

impl Problems {
    /// The questions that wait for an answer.
    pub fn unconfirmed(&self) -> impl Iterator<Item = &String> {
        let all = self.diagnostics.iter();
        let asking = all.filter(|problem| problem.code.as_deref() == Some(UNCONFIRMED));
        asking.map(|problem| &problem.message)
    }
}
