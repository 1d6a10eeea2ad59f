//! Failures that a script can tell apart, and `--json`.

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use serde::Serialize;
use serde_json::{Value, json};

use crate::commands::console::print;

/// The `version` field of every object that `--json` prints.
const VERSION: u32 = 1;

/// Scripts depend on these names, so they must not change.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    NoActiveRun,
    AmbiguousRun,
    UnknownRun,
    RunStopped,
    RunCrashed,
    RunUnreachable,
    UnknownComponent,
    NotRunning,
    StartFailed,
    CommandFailed,
    InvalidScenario,
    SiteUnavailable,
    Other,
}

#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    reason: Reason,
    message: String,
}

impl Reason {
    pub fn because(self, message: impl Into<String>) -> Failure {
        let (reason, message) = (self, message.into());
        Failure { reason, message }
    }
}

#[derive(Args, Clone, Copy)]
pub struct JsonFlag {
    /// Print one JSON object; on failure it has a stable `reason`
    #[arg(long)]
    pub json: bool,
}

impl JsonFlag {
    /// Prints a command's result, which it gives as data and as text, or else its failure.
    pub fn report(self, schema: &str, result: Result<(Value, String)>) -> Result<ExitCode> {
        let (data, text) = match result {
            Ok(report) => report,
            Err(error) if self.json => (failure_data(&error), String::new()),
            Err(error) => return Err(error),
        };
        let data = envelope(schema, data);
        let ok = data["ok"] == true;
        let printed = print(if self.json {
            format!("{data:#}\n")
        } else {
            text
        });
        // The exit status reports the failure even if stdout was closed early.
        if ok {
            Ok(printed.map(|()| ExitCode::SUCCESS)?)
        } else {
            Ok(ExitCode::FAILURE)
        }
    }
}

pub fn failure_data(error: &anyhow::Error) -> Value {
    let reason = error.downcast_ref::<Failure>().map(|f| f.reason);
    json!({ "reason": reason.unwrap_or(Reason::Other), "message": format!("{error:#}") })
}

/// Adds the fields that every `--json` object has.
pub fn envelope(schema: &str, mut data: Value) -> Value {
    let ok = data["reason"].is_null();
    data["reason"] = data["reason"].take();
    data["schema"] = schema.into();
    data["version"] = VERSION.into();
    data["ok"] = ok.into();
    data
}
