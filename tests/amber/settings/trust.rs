//! No file helps itself to the host.

use std::os::unix::fs::symlink;

use super::*;
use crate::harness::serve;

const ASKS_TO_READ: &str = "`env_file` would let a program read";

fn with_outside_file() -> Project {
    let project = probe_with(json!({}));
    project.write("../outside/a.env", "COLOUR=red");
    develop(&project, json!({ "env_file": "../outside/a.env" }));
    project
}

#[test]
fn a_manifest_cannot_leave_the_project_even_through_a_link() {
    for key in ["cwd", "reads", "writes", "env_file"] {
        for path in ["..", "~/x", "/etc", "link", "link/new", "dangling"] {
            let project = probe_with(json!({ key: path }));
            symlink("..", project.root().join("link")).unwrap();
            symlink("../nothing", project.root().join("dangling")).unwrap();
            for command in [&["check", "."][..], &["run", ".", "--trust"]] {
                let said = fail(&project, command);
                assert_has(&said, "compiler::host_path");
                assert_has(&said, "outside the root manifest's folder");
            }
        }
    }
}

#[test]
fn a_fetched_manifest_has_no_paths() {
    let project = probe_with(json!({ "reads": "." }));
    let manifest = project.read("a.json5");
    let address = serve("127.0.0.1", move |_| {
        format!("HTTP/1.0 200 OK\r\n\r\n{manifest}")
    });
    project.edit(
        "scenario.json5",
        "./a.json5",
        &format!("http://{address}/a"),
    );
    let said = fail(&project, &["check", "."]);
    assert_has(&said, "a manifest that is fetched cannot use `reads`");
}

#[test]
fn ir_that_names_an_outside_path_is_asked_about() {
    let project = probe_with(json!({ "writes": "data" }));
    succeed(&project, &["compile", ".", "-o", "ir.json"]);
    project.edit("ir.json", "\"data\"", "\"../data\"");
    let said = fail(&project, &["run", "ir.json"]);
    assert_has(&said, "`writes` would let a program change");
}

#[test]
fn the_flag_confirms_what_is_named_now_for_this_project_and_for_good() {
    let project = with_outside_file();
    let said = fail(&project, &["run", "."]);
    assert_has(&said, ASKS_TO_READ);
    assert_has(&said, "--trust");
    drop(project.detached(&["--trust"]));
    std::fs::remove_dir_all(project.root().join(".amber-runs")).unwrap();
    let run = project.detached(&[]);
    assert_eq!(run.probe("a").1.eval("os.environ['COLOUR']"), "red");
    drop(run);

    for file in ["scenario.json5", "a.json5", "workbench.json5", "probe.py"] {
        project.write(&format!("../clone/{file}"), &project.read(file));
    }
    assert_has(&fail(&project, &["run", "../clone"]), ASKS_TO_READ);

    develop(&project, json!({ "writes": "../outside/a.env" }));
    assert_has(&fail(&project, &["run", "."]), "let a program change");
    symlink("../outside", project.root().join("link")).unwrap();
    for key in ["reads", "cwd"] {
        develop(&project, json!({ key: "link" }));
        assert_has(&fail(&project, &["run", "."]), "/outside\n");
    }
}

#[test]
fn the_workbench_asks_before_it_starts_anything_and_again_for_a_new_path() {
    let project = with_outside_file();
    let mut workbench = project.in_terminal(&["tui"], 80, 24);
    workbench.wait_for("Allow it only if you trust this project");
    workbench.wait_for(ASKS_TO_READ);
    assert!(workbench.probe_processes("a").is_empty());
    workbench.press("y");
    let a = workbench.probe("a");
    assert_eq!(a.eval("os.environ['COLOUR']"), "red");

    project.write("../outside/b.env", "COLOUR=blue");
    develop(&project, json!({ "env_file": "../outside/b.env" }));
    workbench.wait_for("Allow it only if you trust this project");
    workbench.press("n");
    workbench.wait_for_no("Allow it only if you trust this project");
    assert_eq!(a.eval("os.environ['COLOUR']"), "red");
    workbench.quit();
    assert_has(&fail(&project, &["run", "."]), "b.env");
}

#[test]
fn a_build_context_outside_the_project_is_mentioned_until_it_is_confirmed() {
    let project = image_with(json!({ "entrypoint": "a" }));
    project.write("../outside/Dockerfile", "FROM scratch");
    develop(&project, json!({ "build": { "context": "../outside" } }));
    let dry_run = |folder: &str, flags: &[&str]| {
        let words = ["run", ".", "-Z", "unstable-options", "--dry-run"];
        let args = [&words[..], &["--emit-launch-bundle", folder], flags].concat();
        remarks(&project, &args)
    };
    assert_has(&dry_run("first", &[]), "`build` puts the files of");
    assert_eq!(dry_run("second", &["--trust"]), "");
    assert_eq!(dry_run("third", &[]), "");
}
