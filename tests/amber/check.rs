//! `amber check`, and how a command-line argument is resolved.

use std::fs;

use serde_json::Value;

use crate::harness::{Project, expect};

pub const SERVER: &str = r#"{
  manifest_version: "0.4.0",
  program: { path: "serve", network: { endpoints: [{ name: "web", port: 80 }] } },
  provides: { api: { kind: "http", endpoint: "web" } },
  exports: { api: "api" },
  metadata: { team: "blue" },
}"#;
const IDLE: &str = "{ manifest_version: '0.4.0', program: { path: 'idle' } }";

/// A root that exports the `api` of its one child.
pub fn including(reference: &str) -> String {
    format!(
        "{{ manifest_version: '0.4.0', components: {{ a: {reference} }}, exports: {{ api: '#a.api' }} }}"
    )
}

#[test]
fn a_good_scenario_is_silent_however_it_is_named() {
    let project = Project::empty();
    project.write("été 1/scenario.json5", &including("'sérvice a.json5'"));
    project
        .write("été 1/sérvice a.json5", SERVER)
        .write("other/root.json5", SERVER)
        .write("a:b.json5", SERVER);
    std::os::unix::fs::symlink("été 1/scenario.json5", project.root().join("link")).unwrap();
    let url = url::Url::from_file_path(project.root().join("été 1/scenario.json5")).unwrap();
    for target in [
        "été 1",
        "été 1/scenario.json5",
        "other",
        "link",
        "a:b.json5",
        url.as_str(),
    ] {
        assert_eq!(expect(&project, 0, &["check", target]), Default::default());
    }
}

#[test]
fn what_cannot_be_read_is_named_with_its_cause() {
    let project = Project::empty();
    project
        .write("folder.json5", &including("'.'"))
        .write("pipe.json5", &including("'pipe'"));
    nix::unistd::mkfifo(&project.root().join("pipe"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    fs::File::create(project.root().join("huge.json5"))
        .unwrap()
        .set_len(17 << 20)
        .unwrap();
    for (target, cause) in [
        ("gone.json5", "resolver::io_error"),
        (".", "has no scenario.json5 or root.json5"),
        ("git:a", "resolver::unsupported_scheme"),
        ("folder.json5", "it is a folder"),
        ("pipe.json5", "not a regular file"),
        ("huge.json5", "limit of 16 MiB"),
    ] {
        let (_, stderr) = expect(&project, 1, &["check", target]);
        assert!(stderr.contains(cause), "{stderr}");
    }
}

#[test]
fn a_warning_fails_only_when_denied() {
    let project = Project::empty();
    project.write("root.json5", IDLE);
    let (stdout, stderr) = expect(&project, 0, &["check", "-D", "no::such_lint", "."]);
    assert!(
        stdout.is_empty() && stderr.starts_with("warning: manifest::unused_program\n"),
        "{stderr}"
    );
    assert!(
        stderr.contains("[root.json5:1:30]") && !stderr.contains('\x1b'),
        "{stderr}"
    );
    let (_, stderr) = expect(&project, 1, &["check", "-D", "warnings", "."]);
    assert!(
        stderr.starts_with("error: manifest::unused_program\n"),
        "{stderr}"
    );
}

#[test]
fn json_is_one_object_whatever_happens() {
    let project = Project::empty();
    let json = |code| {
        let (stdout, stderr) = expect(&project, code, &["check", "--json", "."]);
        assert_eq!(stderr, "");
        serde_json::from_str::<Value>(&stdout).unwrap()
    };
    assert_eq!(json(1)["reason"], "no_manifest");
    project.write("root.json5", "{\n  oops");
    let failed = json(1);
    assert_eq!(
        (&failed["ok"], &failed["reason"]),
        (&false.into(), &"invalid_scenario".into())
    );
    assert_eq!(failed["diagnostics"][0]["code"], "manifest::json5_error");
    assert_eq!(failed["diagnostics"][0]["location"]["line"], 1);
    project.write("root.json5", IDLE);
    let passed = json(0);
    assert_eq!(
        (&passed["ok"], &passed["pruned"][0]["moniker"]),
        (&true.into(), &"/".into())
    );
}
