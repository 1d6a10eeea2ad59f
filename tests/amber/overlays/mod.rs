//! Overlays, run in real sandboxes.

mod failures;
mod results;
mod workbench;

use std::fs;
use std::path::PathBuf;

use serde_json::json;

use crate::harness::{Process, Project, eventually, probe_manifest};

/// The probe `a` calls `b`, and the overlay `tap` answers with this Python expression.
fn tapped(answer: &str) -> Project {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    project.write("overlay.py", include_str!("../fixtures/overlay.py"));
    let mut tap = probe_manifest("tap", 8080);
    tap["program"]["path"] = json!("./overlay.py");
    tap["program"]["env"]["ANSWER"] = json!(answer);
    tap["provides"]["api"]["profile"] = json!("overlay");
    project.write_json("tap.json5", &tap);
    project.edit_json("scenario.json5", |root| {
        root["use"]["tap"] = json!({ "manifest": "./tap.json5" });
        root["overlays"] = json!(["#tap.api"]);
    });
    let temporary = temporary(&project);
    fs::create_dir(&temporary).unwrap();
    project.with_env("TMPDIR", temporary)
}

/// Gives the overlay the root's secret `token`, in its variable `TOKEN`.
fn give_token(project: &Project) {
    let token = json!({ "token": { "type": "string", "secret": true } });
    let schema = json!({ "type": "object", "properties": token, "required": ["token"] });
    project.edit_json("scenario.json5", |root| {
        root["config_schema"] = schema.clone();
        root["use"]["tap"]["config"] = json!({ "token": "${config.token}" });
    });
    project.edit_json("tap.json5", |tap| tap["config_schema"] = schema);
    project.set_env("tap", "TOKEN", "${config.token}");
}

fn temporary(project: &Project) -> PathBuf {
    project.root().with_file_name("tmp")
}

fn entries(folder: PathBuf) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.map(|entry| entry.path())
}

/// The folders in which overlays keep their state now.
fn states(project: &Project) -> Vec<PathBuf> {
    let is_state = |path: &PathBuf| path.to_string_lossy().contains("/amber-overlays-");
    entries(temporary(project)).filter(is_state).collect()
}

/// Waits until the overlay hangs in its answer, and gives its processes.
#[track_caller]
fn hanging(project: &Project, amber: &Process) -> Vec<Process> {
    eventually(|| {
        let states = states(project).into_iter();
        let mut programs = states.flat_map(|state| entries(state.join("programs")));
        let is_asked = programs.any(|program| program.join("home/asked").exists());
        let mut all = amber.descendants();
        all.retain(|process| process.command.ends_with("probe-tap "));
        (is_asked && !all.is_empty())
            .then_some(all)
            .ok_or("the overlay to be asked".to_owned())
    })
}
