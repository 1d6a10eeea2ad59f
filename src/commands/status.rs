//! `amber status`: a run's components, their states and its open exports.

use std::process::ExitCode;

use amber_compiler::harmless;
use amber_control::{ProgramInfo, RunState, Status};
use amber_engine::runtime::block_on;
use anyhow::Result;
use serde_json::{Value, json};

use super::headless::{JsonFlag, RunChoice, Snapshot, age, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: RunChoice,

    #[command(flatten)]
    json: JsonFlag,
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.json
        .report("amber.status", block_on(status(&args.run)))
}

pub async fn status(choice: &RunChoice) -> Result<(Value, String)> {
    let folder = choice.find()?;
    let (snapshot, _) = Snapshot::of(&folder).await?;
    let run = &snapshot.run;
    let (id, name, condition) = (folder.id(), folder.record()?.run.name, run.condition());
    let programs = run.programs().map(|(p, _)| snapshot.program_data(p));
    let pruned = run.topology.pruned.iter();
    let data = json!({
        "run_id": id,
        "name": name,
        "status": condition,
        "components": Vec::from_iter(programs),
        "pruned": Vec::from_iter(pruned.map(|p| json!({ "moniker": p.moniker, "why": p.reason }))),
        "exports": run.exports,
        "diagnostics": run.problems.diagnostics,
        "missing_inputs": run.missing,
        "pending_save": run.has_pending_save,
    });
    let header = ["COMPONENT", "SITE", "UP", "RESTARTS", "STATE"].map(str::to_owned);
    let rows = run.programs().map(|(program, status)| row(program, status));
    let exports = run.exports.iter().map(|e| [e.name.clone(), e.url.clone()]);
    let mut parts = vec![
        format!("{id}  {}  {condition}\n", harmless(&name)),
        table([header].into_iter().chain(rows)),
        table(exports),
        discrepancies(run),
    ];
    parts.retain(|part| !part.is_empty());
    Ok((data, parts.join("\n")))
}

fn row(program: &ProgramInfo, status: &Status) -> [String; 5] {
    let note = status.note.iter().map(|note| format!(" ({note})"));
    [
        program.moniker.clone(),
        program.site.to_string(),
        status.started.map_or("-".to_owned(), age),
        status.restarts.to_string(),
        note.fold(status.state.to_string(), |state, note| state + &note),
    ]
}

/// Lists the reasons why the running programs may differ from the files.
pub fn discrepancies(run: &RunState) -> String {
    let base = std::env::current_dir().unwrap_or_default();
    let errors = run.problems.diagnostics.iter().filter(|d| d.is_error());
    let errors = errors.map(|error| match &error.location {
        Some(location) => format!("error: {}: {}", location.position(&base), error.message),
        None => format!("error: {}", error.message),
    });
    let missing = run.missing.iter();
    let missing = missing.map(|input| format!("missing: {} ({})", input.variable, input.name));
    let notes = [
        (
            run.problems.running_last_good,
            "the last good version of the files is what runs",
        ),
        (
            run.has_pending_save,
            "a save is held back; release it in `amber tui`",
        ),
    ];
    let notes = notes.into_iter().filter(|(applies, _)| *applies);
    let lines = errors
        .chain(missing)
        .chain(notes.map(|(_, note)| note.to_owned()));
    lines.map(|line| harmless(&line) + "\n").collect()
}
