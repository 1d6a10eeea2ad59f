use std::collections::BTreeMap;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// What a user can ask of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Command {
    Program {
        moniker: String,
        command: ProgramCommand,
    },
    RestartAll,
    /// While held, saves are compiled and checked but not applied.
    Hold(bool),
    /// Fetches remote manifests again, and recompiles.
    Refresh,
    /// Answers for missing inputs, by variable name; `save` also adds them to `.env`.
    Provide {
        values: BTreeMap<String, String>,
        save: bool,
    },
    /// Stops everything; `force` skips the grace period.
    Quit {
        force: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ProgramCommand {
    Start,
    Stop,
    Restart,
    Pause,
    Resume,
    /// Keystrokes for a program that has a terminal.
    Input(Bytes),
    Resize {
        rows: u16,
        columns: u16,
    },
}
