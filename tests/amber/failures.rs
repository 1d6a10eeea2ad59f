//! Programs that cannot start, or that end.

use serde_json::{Value, json};

use crate::harness::{Project, Terminal};

/// A scenario whose program `a` runs `path` with `args`.
fn project_running(path: &str, args: Value) -> Project {
    let project = Project::empty().with_probes(&["a"], &["b"]);
    project.edit_json("a.json5", |manifest| {
        manifest["program"]["path"] = json!(path);
        manifest["program"]["args"] = args;
    });
    project
}

/// Wide enough that no message wraps.
fn open(project: &Project) -> Terminal {
    project.in_terminal(&["tui"], 400, 40)
}

#[test]
fn an_exit_shows_its_code_and_last_words_and_the_others_run_on() {
    let project = project_running("/bin/sh", json!(["-c", "printf 'no data%s' base; exit 3"]));
    let workbench = open(&project);
    workbench.wait_for("exited with code 3");
    workbench.wait_for("no database");
    assert_eq!(workbench.probe("b").eval("1"), "1");

    project.edit_json("a.json5", |manifest| {
        manifest["program"]["path"] = json!("./probe.py")
    });
    assert_eq!(workbench.probe("a").eval("1"), "1");
}

#[test]
fn a_consumer_runs_without_a_provider_that_failed() {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    project.edit("b.json5", "./probe.py", "./absent");
    let workbench = open(&project);
    let answer = workbench.probe("a").eval("call('next', '1')");
    assert!(answer.contains("502"), "{answer}");
}

#[test]
fn a_missing_executable_is_named_and_starts_once_it_exists() {
    let project = project_running("./absent.py", json!([]));
    let workbench = open(&project);
    workbench.wait_for("shop/absent.py: No such file or directory");
    project.write("absent.py", &project.read("probe.py"));
    assert_eq!(workbench.probe("a").eval("1"), "1");
}

#[test]
fn a_script_that_cannot_run_gets_its_remedy() {
    let project = project_running("./run", json!([]));
    project.write("run", "#!/usr/bin/no-such-shell\n");
    let workbench = open(&project);
    workbench.wait_for("interpreter /usr/bin/no-such-shell does not exist");
    project.write("run", "#!/bin/sh\r\n");
    workbench.wait_for("LF line ends");
    project.write("run", "echo no mode\n");
    workbench.wait_for("chmod +x");
}

#[test]
fn a_script_that_gets_the_wrong_interpreter_is_explained() {
    let project = project_running("./probe.py", json!([]));
    let workbench = open(&project);
    for (start, advice) in [
        ("\u{feff}#!/usr/bin/env python3\n(", "byte-order mark"),
        ("#!/usr/bin/env python3\r\n(", "LF line ends"),
        ("print(1)\n(", "no `#!` line"),
    ] {
        std::fs::write(project.root().join("probe.py"), start).unwrap();
        workbench.wait_for(advice);
    }
}

#[test]
fn an_interpreter_in_the_users_home_is_explained() {
    let project = project_running("/usr/bin/env", json!(["mypython"]));
    project.write("../bin/mypython", "#!/bin/sh\n");
    let path = format!("{}/../bin:/usr/bin:/bin", project.root().display());
    let project = project.with_env("PATH", path);
    open(&project).wait_for("bin/mypython is not visible");
}

#[test]
fn a_relative_argument_is_explained() {
    let project = project_running("/usr/bin/python3", json!(["./probe.py"]));
    let workbench = open(&project);
    workbench.wait_for(r#"components: { "/a": { cwd: "." } }"#);
    project.write(
        "workbench.json5",
        r#"{ components: { "/a": { cwd: "." } } }"#,
    );
    assert_eq!(workbench.probe("a").eval("1"), "1");
}

#[test]
fn nothing_runs_where_sandboxes_are_forbidden() {
    let project = project_running("/bin/sh", json!(["-c", "echo un$0", "confined"]));
    let forbid = "echo 0 > /proc/sys/user/max_user_namespaces && exec setsid --ctty \"$@\"";
    let wrapper = ["unshare", "--map-root-user", "sh", "-c", forbid, "-"];
    let workbench = Terminal::open(project.amber_under(&wrapper, &["tui"]), 400, 40);
    workbench.wait_for("sysctl user.max_user_namespaces");
    assert!(!workbench.text().contains("unconfined"));
}
