//! Each way in which running an overlay fails, and what is left afterwards.

use std::fs;
use std::process::{Child, Stdio};

use nix::sys::signal::Signal;
use serde_json::json;

use super::{entries, give_token, hanging, states, tapped};
use crate::harness::{Process, Project, assert_gone, expect};

const CHECK: [&str; 3] = ["check", "--apply-overlays", "."];

#[track_caller]
fn fails(project: &Project, step: &str, shown: &[&str]) -> String {
    let (_, report) = expect(project, 1, &CHECK);
    let code = format!("compiler::overlay_pass_{step}");
    for wanted in [&*code].iter().chain(shown) {
        assert!(report.contains(wanted), "no {wanted} in:\n{report}");
    }
    assert!(states(project).is_empty());
    report
}

fn start(project: &Project, args: &[&str]) -> (Child, Process) {
    let child = project.amber(args).stderr(Stdio::piped()).spawn().unwrap();
    let process = Process::with_id(child.id()).unwrap();
    (child, process)
}

#[test]
fn a_missing_root_value_is_named_and_a_given_one_is_masked() {
    let project = tapped("(500, os.environ['TOKEN'].encode())");
    give_token(&project);
    let missing = "config.token (AMBER_CONFIG_TOKEN)";
    fails(&project, "start_overlay_scenario", &[missing]);
    let project = project.with_env("AMBER_CONFIG_TOKEN", "hunter22");
    let report = fails(&project, "invoke_overlay", &["status 500", "********"]);
    assert!(!report.contains("hunter22"));
}

#[test]
fn a_program_that_cannot_start_fails_with_its_cause() {
    let project = tapped("relays(0)");
    project.set_env("tap", "START", "sys.exit('no licence')");
    let shown = ["/tap exited with code 1", "no licence"];
    fails(&project, "start_overlay_scenario", &shown);
    assert_eq!(expect(&project, 0, &["check", "."]).1, "");

    fs::remove_file(project.root().join("overlay.py")).unwrap();
    fails(&project, "start_overlay_scenario", &["overlay.py"]);
}

#[test]
fn a_program_that_never_listens_is_given_up_on() {
    let project = tapped("relays(0)");
    project.set_env("tap", "START", "print('warming up') or hang()");
    let shown = ["/tap did not answer in 30 s", "warming up"];
    fails(&project, "start_overlay_scenario", &shown);
}

#[test]
fn a_failed_call_names_the_overlay_and_the_cause() {
    for (answer, cause) in [
        ("(418, b'short and stout')", "short and stout"),
        ("(307, b'')", "status 307"),
        ("1 / 0", "ZeroDivisionError"),
        ("os._exit(3)", "/tap exited with code 3"),
        ("b' ' * (2 ** 20 + 1)", "more than 1 MiB"),
        ("bytes([255])", "UTF-8"),
    ] {
        let shown = ["overlay /tap (scope /)", "scenario.json5:", cause];
        fails(&tapped(answer), "invoke_overlay", &shown);
    }
}

#[test]
fn nonsense_is_quoted_or_located() {
    let step = "interposition_plan_deserialize";
    fails(&tapped("b'<html>hello'"), step, &["JSON", "<html>hello"]);
    fails(&tapped("{}"), step, &["missing field `interpositions`"]);
    let children = "{'interpositions': [{'interposer': {'children': []}}]}";
    let path = "interpositions[0].interposer.children";
    fails(
        &tapped(children),
        step,
        &[path, "line 1 column", "expected"],
    );
}

#[test]
fn a_broken_rule_and_a_cycle_are_refused_and_nothing_is_written() {
    let shown = ["interpositions[0]", "target 9 is not in the request"];
    fails(&tapped("relays(9)"), "invalid_interposition_plan", &shown);
    // The edge into `a`, and the export of `a`.
    let project = tapped("relays(0, 1)");
    let shown = ["overlay /tap", "/__overlay_0_0 → /a"];
    fails(&project, "invalid_rewritten_scenario", &shown);
    expect(&project, 1, &["compile", ".", "-o", "ir.json"]);
    assert!(!project.root().join("ir.json").exists());
}

#[test]
fn state_that_cannot_be_removed_is_reported_and_the_programs_still_stop() {
    let project = tapped("hang()");
    let (child, amber) = start(&project, &CHECK);
    let helpers = hanging(&project, &amber);
    let state = states(&project).remove(0);
    let moved = state.with_file_name("moved");
    fs::rename(&state, &moved).unwrap();
    fs::write(&state, "").unwrap();
    for program in entries(moved.join("programs")) {
        fs::remove_file(program.join("home/asked")).unwrap();
    }
    let report = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    assert!(report.contains("_stop_overlay_scenario"), "{report}");
    assert_gone(&helpers);
}

#[test]
fn a_signal_leaves_no_program_and_no_state() {
    let compile = ["compile", ".", "-o", "ir.json"];
    for (signal, args) in [
        (Signal::SIGINT, &compile[..]),
        (Signal::SIGTERM, &["run", "."]),
    ] {
        let project = tapped("hang()");
        let (mut child, amber) = start(&project, args);
        let helpers = hanging(&project, &amber);
        amber.signal(signal);
        assert_eq!(child.wait().unwrap().code(), Some(1));
        assert_gone(&helpers);
        assert!(states(&project).is_empty());
    }
}

#[test]
fn plain_check_finds_each_static_mistake() {
    let whole = json!({ "manifest": "./tap.json5", "config": { "x": "$${config.x}" } });
    let lost = json!({ "manifest": "./tap.json5", "environment": "none" });
    let tcp = json!({ "network": { "endpoints": [{ "name": "main", "port": 1, "protocol": "tcp" }] }, "path": "/x" });
    let (root, tap) = ("scenario.json5", "tap.json5");
    let cases = [
        (
            root,
            "manifest_version",
            json!("0.3.0"),
            "feature_requires_manifest_version",
        ),
        (root, "use", json!({ "t.p": "./tap.json5" }), "invalid_name"),
        (
            root,
            "use",
            json!({ "tap": lost }),
            "unknown_use_environment",
        ),
        (root, "overlays", json!(["tap"]), "invalid_overlay_ref"),
        (root, "overlays", json!(["#top.api"]), "unknown_overlay_use"),
        (root, "overlays", json!([]), "unused_use"),
        (
            tap,
            "slots",
            json!({ "s": { "kind": "http" } }),
            "use_requires_root_slots",
        ),
        (
            tap,
            "use",
            json!({ "b": "./b.json5" }),
            "use_contains_overlay",
        ),
        (root, "use", json!({ "tap": whole }), "invalid_use_config"),
        (
            root,
            "overlays",
            json!(["#tap.none"]),
            "overlay_export_unresolved",
        ),
        (
            root,
            "use",
            json!({ "tap": "./b.json5" }),
            "invalid_overlay_export",
        ),
        (tap, "program", tcp, "invalid_overlay_export"),
    ];
    for (file, field, value, code) in cases {
        let project = tapped("relays(0)");
        project.edit_json(file, |manifest| manifest[field] = value);
        let (_, report) = expect(&project, 1, &["check", "-D", "warnings", "."]);
        assert!(report.contains(&format!("::{code}")), "{code}:\n{report}");
    }
}
