//! Each hint is true, and the line that it names works.

use serde_json::{Value, json};

use super::toolchains::install_python;
use super::{on_host, with_settings};
use crate::harness::{Project, Terminal};

/// Wide enough that no message wraps.
fn open(project: &Project) -> Terminal {
    project.in_terminal(&["tui", "--trust"], 400, 40)
}

/// A probe that first runs `statement`.
fn starting_with(statement: &str, settings: Value) -> Project {
    let project = with_settings(Project::empty(), settings);
    project.edit("probe.py", "BORN =", &format!("{statement}\nBORN ="));
    project
}

/// Copies the hinted line into `workbench.json5`, and checks that the program then starts.
#[track_caller]
fn follow(project: &Project, expected: &str) {
    let mut workbench = open(project);
    let line = workbench.wait_to_find("a hint", |text| {
        text.lines().find_map(|line| {
            let (_, rest) = line.split_once("add to workbench.json5: ")?;
            Some(rest[..rest.find("} }")? + 3].to_owned())
        })
    });
    assert_eq!(line, format!(r#"components: {{ "/a": {{ {expected} }} }}"#));
    workbench.quit();
    project.write("workbench.json5", &format!("{{ {line} }}"));
    assert_eq!(open(project).probe("a").eval("1"), "1");
}

#[test]
fn a_hint_leaves_the_status_bar_once_it_is_followed() {
    let project = starting_with("os.mkdir('media')", json!({}));
    let workbench = open(&project);
    workbench.wait_for("media is read-only");
    project.write_json(
        "workbench.json5",
        &json!({ "components": { "/a": { "writes": ["."] } } }),
    );
    workbench.wait_for("/a restarted: writes");
    workbench.probe("a");
    assert!(!workbench.text().contains("/a media is read-only"));
}

#[test]
fn a_write_to_a_read_only_path() {
    let project = starting_with("open('logs/app.log', 'w')", json!({ "writes": ["out"] }));
    project.write("logs/old.log", "");
    follow(&project, r#"writes: ["out", "logs"]"#);

    let project = starting_with("os.mkdir('media')", json!({}));
    follow(&project, r#"writes: ["."]"#);

    let command = json!({ "command": ["sh", "-ec", "echo 1 >> count; exec ./probe.py"] });
    let project = with_settings(Project::empty(), command);
    project.write("count", "");
    follow(&project, r#"writes: ["count"]"#);

    let sqlite = "import sqlite3; sqlite3.connect('db').execute('create table t (c)')";
    follow(&starting_with(sqlite, json!({})), r#"writes: ["."]"#);
}

#[test]
fn a_program_that_runs_on_after_the_error_gets_the_hint_too() {
    let project = with_settings(Project::empty(), json!({}));
    let workbench = open(&project);
    workbench
        .probe("a")
        .eval("os.system('touch upload; touch a.json5')");
    workbench.wait_for("upload is read-only for it; add to");
    workbench.wait_for("a.json5 is read-only for it; no setting lets");
}

#[test]
fn a_hidden_file() {
    let project = starting_with("os.environ.get('TENANT') or open('.env')", json!({}));
    project.write(".env", "TENANT=blue\n");
    follow(&project, r#"env_file: [".env"]"#);

    let project = starting_with("os.environ['TENANT']", json!({}));
    project.write(".env", "TENANT=blue\n");
    follow(&project, r#"env_file: [".env"]"#);
}

#[test]
fn a_file_outside_the_project() {
    for path in ["'../data/table'", "os.path.expanduser('~/data/table')"] {
        let project = starting_with(&format!("open({path})"), json!({}));
        project.write("../data/table", "");
        follow(&project, r#"reads: ["~/data/table"]"#);
    }
}

#[test]
fn a_tool_that_a_script_calls() {
    let project = with_settings(Project::empty(), json!({ "command": "./start" }));
    project.write("start", "#!/bin/sh -e\nmigrate\nexec ./probe.py\n");
    install_python(&project, "py");
    let python = project.root().with_file_name("py/bin/python3");
    project.write(
        "../.local/bin/migrate",
        &format!("#!{}\n", python.display()),
    );
    follow(&project, r#"reads: ["~/.local/bin/migrate"]"#);
}

#[test]
fn a_missing_tool_is_named_and_a_running_version_is_kept() {
    let project = with_settings(Project::empty(), json!({}));
    project.write("requirements.txt", "Uvicorn==0.30\n");
    let workbench = open(&project);
    let a = workbench.probe("a");
    let first = a.birth();
    for (command, hint) in [
        ("nosuch run", "`nosuch` is not on its PATH: install it"),
        ("probe.py", "begin the command with `./probe.py`"),
        ("A=1 python3 probe.py", "set that variable in `env`"),
        ("uvicorn app:app", "pip install -r requirements.txt"),
    ] {
        project.edit_json("a.json5", |a| a["program"]["command"] = json!(command));
        workbench.wait_for(hint);
    }
    assert_eq!(a.birth(), first);
}

#[test]
fn a_stale_venv() {
    let project = with_settings(Project::empty(), json!({}));
    install_python(&project, "py");
    on_host(
        &project,
        "~/py/bin/python3 -m venv --without-pip .venv; mv ~/py ~/gone",
    );
    let workbench = open(&project);
    let command = workbench.wait_to_find("a hint", |text| {
        text.lines().find_map(|line| {
            let (_, rest) = line.split_once(".venv is stale")?;
            Some(rest.split_once("run `")?.1.split_once("` in")?.0.to_owned())
        })
    });
    on_host(&project, &format!("{command} --without-pip"));
    workbench.press("r");
    assert_eq!(workbench.probe("a").eval("sys.prefix[-5:]"), ".venv");
}

#[test]
fn a_dependency_that_is_not_installed() {
    let project = starting_with("import left_pad", json!({}));
    project.write("requirements.txt", "left-pad\n");
    on_host(&project, "python3 -m venv --without-pip .venv");
    open(&project).wait_for("run `.venv/bin/python -m pip install -r requirements.txt`");
}

#[test]
fn the_programs_own_mistakes_get_no_hint() {
    let with_path = json!({ "path": "/usr/bin/python3", "args": ["probe.py"], "cwd": "." });
    for (statement, settings) in [
        ("def (", with_path),
        ("open('typo.txt')", json!({})),
        ("import typo", json!({})),
        ("os.environ['TYPO']", json!({})),
        ("sys.exit('GET /home: not found')", json!({})),
    ] {
        let project = starting_with(statement, settings);
        project.write(".env", "TENANT=blue\n");
        let workbench = open(&project);
        workbench.wait_for("exited with code 1");
        let text = workbench.text();
        for hint in ["workbench.json5", "visible", "hidden", "installed"] {
            assert!(!text.contains(hint), "{statement}: {text}");
        }
    }
}
