//! The `logs` and `traffic` tools, which give a run's latest output and calls.

use std::collections::VecDeque;

use amber_control::Exchange;
use amber_engine::{Liveness, RunFolder};
use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::tools::Arguments;
use crate::commands::headless::{Snapshot, each_line_of_output};

impl Arguments {
    fn count(&self) -> usize {
        self.limit.unwrap_or(50).min(500)
    }

    fn moniker(&self, snapshot: &Snapshot) -> Result<Option<String>> {
        let program = self.component.as_ref().map(|name| snapshot.program(name));
        Ok(program.transpose()?.map(|program| program.moniker.clone()))
    }
}

pub(super) async fn logs(run: RunFolder, given: Arguments) -> Result<Value> {
    let snapshot = match run.liveness() {
        Liveness::Alive => Snapshot::of(&run).await?.0,
        _ => Snapshot::recorded(&run)?,
    };
    let label = given
        .moniker(&snapshot)?
        .map_or(String::new(), |moniker| format!("[{moniker}] "));
    let read = move || {
        let (mut lines, mut matching) = (VecDeque::new(), 0);
        each_line_of_output(&run, |line| {
            if line.starts_with(&label) && line.contains(&given.contains) {
                matching += 1;
                lines.push_back(line);
                lines.drain(..lines.len().saturating_sub(given.count()));
            }
        })?;
        Ok(json!({ "lines": lines, "matching": matching }))
    };
    tokio::task::spawn_blocking(read).await?
}

pub(super) async fn traffic(run: RunFolder, given: Arguments) -> Result<Value> {
    let (snapshot, _) = Snapshot::of(&run).await?;
    if let Some(id) = given.id {
        let call = snapshot.earlier_calls.get(&id);
        let call =
            call.with_context(|| format!("call {id} is not among the latest; list them again"))?;
        return Ok(json!({ "call": details(call) }));
    }
    let moniker = given.moniker(&snapshot)?;
    let involves = |call: &Exchange| {
        moniker
            .iter()
            .all(|m| [&call.caller, &call.provider].contains(&m))
    };
    let calls = snapshot.earlier_calls.values();
    let calls =
        Vec::from_iter(calls.filter(|call| involves(call) && (has_failed(call) || !given.failed)));
    let latest = &calls[calls.len().saturating_sub(given.count())..];
    let latest = Vec::from_iter(latest.iter().map(|call| summary(call)));
    Ok(json!({ "calls": latest, "matching": calls.len() }))
}

fn has_failed(call: &Exchange) -> bool {
    call.error.is_some()
        || call.application_error
        || call.status.is_some_and(|status| status >= 400)
}

fn summary(call: &Exchange) -> Value {
    json!({
        "id": call.id,
        "edge": call.edge,
        "started_unix_ms": Snapshot::unix_ms(call.started),
        "duration_ms": call.duration.map(|duration| duration.as_micros() as f64 / 1000.0),
        "method": call.method,
        "path": call.path,
        "status": call.status,
        "summary": call.summary,
        "outcome": call.outcome,
        "error": call.error,
    })
}

fn details(call: &Exchange) -> Value {
    let mut data = summary(call);
    data["request"] = json!(call.request);
    data["response"] = json!(call.response);
    data["events"] = call
        .stream
        .iter()
        .map(|event| event.data.as_str())
        .collect();
    data
}
