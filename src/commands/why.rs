//! `amber why`: explains the state that a component is in.

use std::collections::BTreeSet;
use std::process::ExitCode;

use amber_compiler::harmless;
use amber_control::{State, Status};
use amber_engine::Liveness;
use amber_engine::runtime::block_on;
use anyhow::Result;
use serde_json::{Value, json};

use super::headless::{RunChoice, Snapshot, age};
use super::program::Args;
use super::status::discrepancies;

pub fn run(args: Args) -> Result<ExitCode> {
    args.json
        .report("amber.why", block_on(explain(&args.run, &args.moniker)))
}

pub async fn explain(choice: &RunChoice, name: &str) -> Result<(Value, String)> {
    let run = choice.find()?;
    let (snapshot, ended_as) = match run.liveness() {
        Liveness::Alive => (Snapshot::of(&run).await?.0, None),
        Liveness::Crashed => (Snapshot::recorded(&run)?, Some("failed")),
        Liveness::Stopped => (Snapshot::recorded(&run)?, Some("stopped")),
    };
    let moniker = Snapshot::moniker(name);
    let (mut data, mut lines) = match snapshot.run.pruned(&moniker) {
        Some(pruned) => (
            json!({ "moniker": moniker, "state": "pruned", "cause": pruned.reason }),
            vec![format!("{moniker} was left out: {}", pruned.reason)],
        ),
        None => {
            let mut data = snapshot.program_data(snapshot.program(&moniker)?);
            data["last_lines"] = json!(snapshot.tails.of(&moniker));
            (data, explanation(&snapshot, &moniker, ended_as.is_none()))
        }
    };
    data["run_status"] = json!(ended_as.unwrap_or(snapshot.run.condition()));
    if let Some(ended_as) = ended_as {
        lines.insert(
            0,
            format!(
                "{} has {ended_as}; this is the last that it recorded",
                run.id()
            ),
        );
    }
    let lines: String = lines.iter().map(|line| harmless(line) + "\n").collect();
    let last_lines = snapshot.tails.of(&moniker).into_iter();
    let last_lines: String = last_lines.map(|line| format!("  {line}\n")).collect();
    let title = if last_lines.is_empty() {
        ""
    } else {
        "last lines:\n"
    };
    Ok((
        data,
        lines + &discrepancies(&snapshot.run) + title + &last_lines,
    ))
}

fn explanation(snapshot: &Snapshot, moniker: &str, is_live: bool) -> Vec<String> {
    let status = snapshot.run.status(moniker);
    let Status {
        state, restarts, ..
    } = status;
    let mut lines = vec![format!("{moniker}: {state}")];
    if matches!(
        state,
        State::Exited {
            before_ready: true,
            ..
        }
    ) {
        lines.push("  it ended before its endpoints answered".to_owned());
    }
    let started = status.started.filter(|_| is_live);
    lines.extend(started.map(|at| format!("  started {} ago", age(at))));
    lines.extend(status.restart_reason.iter().map(|reason| match restarts {
        1 => format!("  restarted once: {reason}"),
        _ => format!("  restarted {restarts} times, the last of them: {reason}"),
    }));
    lines.extend(status.note.iter().map(|note| format!("  {note}")));
    let providers = awaited(snapshot, state).into_iter();
    lines.extend(providers.map(|p| format!("  {p}: {}", snapshot.run.status(p).state)));
    lines
}

/// What a program waits on, and what those wait on in turn.
fn awaited<'a>(snapshot: &'a Snapshot, state: &'a State) -> BTreeSet<&'a str> {
    let (mut found, mut unvisited) = (BTreeSet::new(), vec![state]);
    while let Some(state) = unvisited.pop() {
        if let State::Waiting { on } = state {
            let new = on.iter().filter(|provider| found.insert(provider.as_str()));
            unvisited.extend(new.map(|provider| &snapshot.run.status(provider).state));
        }
    }
    found
}
