//! What users stored with the first release still opens whole.

use std::fs;
use std::path::Path;

use serde_json::Value;

use crate::harness::{
    Background, Detached, Probe, Project, ask, assert_has, expect, free_address, succeed,
};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/amber/fixtures/released");
const WRITTEN_AT: &str = "/tmp/released/shop";

/// The released project, with these folders of the fixtures under the names given.
fn released(folders: &[(&str, &str)]) -> Project {
    let project = Project::empty();
    project.write("probe.py", include_str!("fixtures/probe.py"));
    project.write("../notes/a.txt", "");
    for (from, to) in [("project", "")].iter().chain(folders) {
        copy(&project, &Path::new(FIXTURES).join(from), Path::new(to));
    }
    project
}

fn copy(project: &Project, from: &Path, to: &Path) {
    if from.is_dir() {
        for entry in fs::read_dir(from).unwrap().flatten() {
            copy(project, &entry.path(), &to.join(entry.file_name()));
        }
    } else {
        let text = fs::read_to_string(from).unwrap();
        let text = text.replace(WRITTEN_AT, project.root().to_str().unwrap());
        project.write(to.to_str().unwrap(), &text);
    }
}

#[track_caller]
fn assert_serves(front: &Probe) {
    assert_eq!(front.eval("read('/etc/shop/title')"), "Corner shop");
    assert_eq!(front.eval("' '.join(sys.argv[1:])"), "--tag a --tag b");
    assert_eq!(front.eval("call('next', 'os.environ[\"NAME\"]')"), "back");
}

fn front_of(project: &Project, run: &str) -> (Background, Probe) {
    let address = free_address();
    let export = format!("--export=front={address}");
    let proxy = Background::ready(&mut project.amber(&["proxy", run, &export]));
    (proxy, Probe::at(format!("http://{address}")))
}

#[test]
fn manifests_a_bundle_and_ir_compile_to_the_ir_and_digests_of_the_release() {
    let project = released(&[("compiled", "old")]);
    for (source, ir) in [
        (".", "old/ir.json"),
        ("old/bundle", "old/ir.json"),
        ("old/ir.json", "old/ir.json"),
        ("mixed.json5", "old/mixed-ir.json"),
        ("old/mixed-ir.json", "old/mixed-ir.json"),
    ] {
        succeed(&project, &["compile", source, "-o", "new.json"]);
        assert_eq!(project.read("new.json"), project.read(ir), "{source}");
    }
}

#[test]
fn ir_a_bundle_and_a_run_plan_run() {
    let project = released(&[("compiled", "old")]);
    for target in ["old/ir.json", "old/bundle", "old/run-plan.json"] {
        let started = succeed(&project, &["run", target]);
        let run = Detached::from_output(&project, &started);
        assert_serves(&front_of(&project, &run.id).1);
    }
}

#[test]
fn a_direct_output_runs_and_is_compiled_over() {
    let project = released(&[("compiled/direct", "out")]);
    let mut run = Background::start(&mut project.amber(&["run", "out"]));
    run.after("front is listening");
    assert_serves(&front_of(&project, "out").1);
    assert_eq!(run.end_by(nix::sys::signal::SIGTERM), Some(0));
    succeed(&project, &["compile", ".", "--direct", "out"]);
}

#[test]
fn a_run_folder_tells_what_it_recorded() {
    let project = released(&[("state", ".amber-runs")]);
    let mut runs = fs::read_dir(project.root().join(".amber-runs/runs")).unwrap();
    let id = runs.next().unwrap().unwrap().file_name();
    let id = id.to_str().unwrap();
    assert_has(
        &succeed(&project, &["logs", id]),
        "/front -> /back   POST /",
    );
    let output = succeed(&project, &["logs", "--stdio", id]);
    assert_has(&output, "[/back] back is listening");
    let why = succeed(&project, &["why", "/back", "--run", id]);
    assert_has(&why, "restarted once: on request");
    let status: Value = ask(&project, &["status", "--run", id]);
    assert_eq!(status["reason"], "run_stopped");
}

#[test]
fn the_workbench_finds_its_settings_its_keys_and_its_storage() {
    let keymap = ("keymap.json5", "../config/amber/keymap.json5");
    let project = released(&[("state", ".amber-runs"), keymap]);
    assert_eq!(expect(&project, 0, &["check", "."]).1, "");
    let mut workbench = project.workbench();
    let front = workbench.probe("front");
    assert_serves(&front);
    let kept = front.eval("call('next', 'read(\"/data/kept\")')");
    assert_eq!(kept, "from the release");

    // It watches outside the project, and has not had to ask.
    let birth = front.birth();
    project.write("../notes/a.txt", "changed");
    front.wait_for_rebirth(&birth);
    workbench.press("gz");
    assert!(workbench.wait_for_exit().success());
}
