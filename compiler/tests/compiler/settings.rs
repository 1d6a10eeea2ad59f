//! What version 0.5.0 adds, and what it leaves as it was.

use amber_compiler::Scenario;
use serde_json::Value;

use crate::files::{Files, SERVER};

fn root(program: &str, provide: &str) -> Files {
    let text = format!(
        "{{ manifest_version: '0.5.0', program: {{ {program} }},
           provides: {{ api: {{ kind: 'http', {provide} }} }}, exports: {{ api: 'api' }} }}"
    );
    Files::default().with("root.json5", text)
}

fn serving(program: &str) -> Files {
    root(program, "port: 80")
}

fn digest(files: &Files) -> Value {
    let ir: Value = serde_json::from_str(&files.scenario().to_ir()).unwrap();
    assert!(ir["components"][0]["digest"].is_string());
    ir["components"][0]["digest"].clone()
}

#[test]
fn a_port_has_the_ir_and_digest_of_its_long_form() {
    let network = "path: 'a', network: { endpoints: [{ name: 'api', port: 80 }] }";
    let long = root(network, "endpoint: 'api'").scenario();
    assert_eq!(serving("path: 'a'").scenario().to_ir(), long.to_ir());
}

#[test]
fn a_mistake_in_a_port_points_at_what_was_written() {
    let twice = "path: 'a', network: { endpoints: [{ name: 'api', port: 81 }] }";
    for (files, expected) in [
        (root("path: 'a'", "port: 80, endpoint: 'a'"), "beside"),
        (root("path: 'a'", "port: 70000"), "70000"),
        (root("path: 'a'", "port: '${config.port}'"), "config"),
        (serving(twice), "api"),
    ] {
        let report = files.failure();
        assert!(report.contains(expected), "{report}");
        assert!(report.contains("root.json5:2:"), "{report}");
    }
}

#[test]
fn each_setting_is_in_the_digest_and_survives_the_ir() {
    let mut digests = Vec::new();
    for program in [
        "command: 'a'",
        "command: 'a b'",
        "command: 'a', image: 'i'",
        "command: 'a', cwd: 'x'",
        "command: 'a', reads: 'x'",
        "command: 'a', writes: 'x'",
        "command: 'a', env_file: 'x'",
        "command: 'a', stop: { signal: 'INT' }",
        "command: 'a', stop: { grace: '1s' }",
        "path: 'a', cwd: 'x'",
    ] {
        let files = serving(program);
        let (scenario, digest) = (files.scenario(), digest(&files));
        assert!(!digests.contains(&digest), "{program}");
        digests.push(digest);
        let read = Scenario::from_ir(&scenario.to_ir()).unwrap();
        assert_eq!(read.components[0].program, scenario.components[0].program);
    }
}

#[test]
fn a_digest_covers_the_meaning_of_a_setting_and_not_its_spelling() {
    let short = "command: 'a \"b c\"', reads: 'x', stop: { signal: 'INT', grace: '60s' }";
    let long = "command: ['a', 'b c'], reads: ['x'], stop: { signal: 'SIGINT', grace: '1m' }";
    assert_eq!(digest(&serving(short)), digest(&serving(long)));
}

#[test]
fn a_new_key_below_its_version_names_the_version() {
    let program = ["command", "cwd", "reads", "writes", "env_file", "stop"];
    let places = program.map(|key| (key, "path:")).into_iter();
    for (key, before) in places.chain([("port", "kind:"), ("$schema", "program:")]) {
        let text = SERVER.replacen(before, &format!("{key}: 'x', {before}"), 1);
        let report = Files::default().with("root.json5", text).failure();
        let help = format!("to use `{key}`, write `manifest_version: \"0.5.0\"`");
        assert!(report.contains("manifest::validation_error"), "{report}");
        assert!(report.contains(&help), "{report}");
    }
}

#[test]
fn a_setting_that_cannot_be_meant_is_explained() {
    for (program, expected) in [
        ("command: ''", "cannot be empty"),
        ("command: []", "cannot be empty"),
        ("command: 'a', args: 'b'", "the arguments go in `command`"),
        ("command: 'a', path: 'b'", "in place of `path` and `args`"),
        ("command: 'a ${slots.db.url}'", "db"),
        ("command: 'a ${config.size}'", "config"),
        ("command: 'a', direct: 'b'", "workbench.json5"),
        ("command: 'a', cwd: '${config.x}'", "not interpolated"),
        ("command: 'a', stop: { grace: 5 }", "write \"5s\""),
        ("command: 'a', stop: { grace: '61m' }", "the limit, 60m"),
        ("command: 'a', stop: { signal: 'STOP' }", "SIGTERM"),
    ] {
        let report = serving(program).failure();
        assert!(report.contains(expected), "{program}\n{report}");
    }
}

#[test]
fn a_child_may_name_any_path_of_the_project_but_a_template_none() {
    let child = |path| {
        let text = SERVER.replace("0.4.0", "0.5.0");
        text.replacen("path:", &format!("writes: '{path}', path:"), 1)
    };
    let parent = Files::root("components: { a: './a/a.json5' }, exports: { a: '#a.api' }");
    parent.clone().with("a/a.json5", child("..")).scenario();
    let report = parent.with("a/a.json5", child("../..")).failure();
    assert!(report.contains("outside the root manifest's"), "{report}");

    let realm = "slots: { realm: { kind: 'component', optional: true } },
                 child_templates: { a: { manifest: './a.json5' } }";
    let report = Files::root(realm).with("a.json5", child(".")).failure();
    assert!(report.contains("child cannot use `writes`"), "{report}");
}
