//! `status`, `restart`, `pause`, `resume`, `why` and `doctor`.

use super::*;
use crate::harness::{try_request, wait_until};

#[test]
fn restart_pause_and_resume_have_taken_effect_when_they_return() {
    let project = pair();
    let run = project.detached(&[]);
    let (_attach, b) = run.probe("b");
    let birth = b.birth();
    let restarted = ask(&project, &["restart", "b"]);
    assert_eq!(
        (&restarted["state"], &restarted["restarts"]),
        (&json!("running"), &json!(1))
    );
    assert_ne!(b.birth(), birth);

    let is_b = |p: &Process| p.command.ends_with("probe-b ");
    let process = run.processes().into_iter().find(is_b).unwrap();
    for _ in 0..2 {
        assert_eq!(succeed(&project, &["pause", "/b"]), "/b: paused\n");
    }
    wait_until("/b to freeze", || process.is_frozen());
    assert_eq!(
        ask(&project, &["status"])["components"][1]["state"],
        "paused"
    );
    assert_eq!(succeed(&project, &["resume", "/b"]), "/b: running\n");
    assert!(!process.is_frozen());
    assert_has(
        &succeed(&project, &["why", "/b"]),
        "restarted once: on request",
    );
}

#[test]
fn an_exit_degrades_the_run_and_why_explains_it() {
    let project = pair();
    project.edit_json("scenario.json5", |root| {
        root["components"]["idle"] = json!("./b.json5")
    });
    let run = project.detached(&[]);
    let (_attach, b) = run.probe("b");
    let _ = try_request("POST", &b.url, "(print('out of cheese'), os._exit(7))");
    let why = wait_for_output(&project, &["why", "/b"], "/b: exited with code 7");
    assert_has(&why, "out of cheese");
    assert_has(&succeed(&project, &["status"]), "degraded");
    assert_eq!(ask(&project, &["ps"])["runs"][0]["status"], "degraded");
    assert_eq!(ask(&project, &["why", "/b"])["exit"], json!({ "code": 7 }));
    assert_eq!(ask(&project, &["why", "/idle"])["state"], "pruned");
    assert_eq!(ask(&project, &["pause", "/b"])["reason"], "not_running");

    project.write("probe.py", "#!/bin/sh\necho broken now; exit 2");
    let failed = ask(&project, &["restart", "/b"]);
    assert_eq!(failed["reason"], "start_failed");
    assert_has(failed["message"].as_str().unwrap(), "broken now");
}

#[test]
fn each_failure_has_its_stable_reason() {
    let project = pair();
    let reason = |args: &[&str]| ask(&project, args)["reason"].clone();
    assert_eq!(reason(&["status"]), "no_active_run");
    assert_eq!(reason(&["status", "--run", "run-0-0"]), "unknown_run");
    assert_eq!(reason(&["doctor", "gone"]), "invalid_scenario");
    let run = project.detached(&[]);
    assert_eq!(reason(&["status"]), Value::Null);
    assert_eq!(reason(&["restart", "/c"]), "unknown_component");
    succeed(&project, &["stop", "--force", &run.id]);
    assert_eq!(reason(&["resume", "/a", "--run", &run.id]), "run_stopped");
}

#[test]
fn the_commands_see_a_workbenchs_run_and_a_second_workbench_attaches() {
    let project = pair();
    let mut first = project.workbench();
    let a = first.probe("a");
    let status = ask(&project, &["status"]);
    let id = status["run_id"].as_str().unwrap();
    assert_eq!(status["exports"][0], json!({ "name": "a", "url": a.url }));
    assert_has(&succeed(&project, &["ps"]), id);
    wait_for_output(&project, &["logs", "--stdio", id], "[/a] a is listening");

    let mut second = project.workbench();
    assert_eq!(second.export_url("a"), a.url);
    second.press("q");
    assert!(second.wait_for_exit().success());
    assert_eq!(a.eval("1 + 1"), "2");
    succeed(&project, &["stop", id]);
    first.wait_for_exit();
}

#[test]
fn doctor_tries_the_site_and_names_missing_inputs() {
    let project = with_inputs();
    let report = ask(&project, &["doctor"]);
    assert_eq!(report["reason"], "invalid_scenario");
    assert_eq!(report["findings"][0]["subject"], "direct");
    assert_eq!(report["findings"][0]["ok"], true);
    assert_has(&report["findings"][1].to_string(), "AMBER_CONFIG_DB__KEY");
    let bad_flag = fail(&project, &["doctor", "--config-file", "key.pem"]);
    assert_has(&bad_flag, "takes PATH=FILE");
    assert!(succeed(&pair(), &["doctor"]).starts_with("ok  direct"));
}

#[test]
fn doctor_gives_the_remedy_where_sandboxes_are_forbidden() {
    let forbid = "echo 0 > /proc/sys/user/max_user_namespaces && exec \"$@\"";
    let wrapper = ["unshare", "--map-root-user", "sh", "-c", forbid, "-"];
    let project = pair();
    let ended = finish(project.amber_under(&wrapper, &["doctor", "--json"]));
    assert_eq!(ended.code, 1, "{}", ended.stderr);
    assert_has(&ended.stdout, "site_unavailable");
    assert_has(&ended.stdout, "user.max_user_namespaces");
}

#[test]
fn the_manual_completions_and_man_page_cover_every_command() {
    let project = Project::empty();
    let help = succeed(&project, &["--help"]);
    let listed = help.split("Commands:\n").nth(1).unwrap().lines();
    let commands = listed.map_while(|line| line.split_whitespace().next());
    let (man, bash) = (
        succeed(&project, &["man"]),
        succeed(&project, &["completions", "bash"]),
    );
    let manual = include_str!("../../../docs/cli.md");
    for command in commands.filter(|command| *command != "help") {
        assert_has(&man, &format!(".SS {command}\n"));
        assert_has(&bash, &format!("amber,{command})"));
        let mentions = [format!("`amber {command}"), format!("`{command}")];
        assert!(
            mentions.iter().any(|m| manual.contains(m)),
            "docs/cli.md lacks {command}"
        );
    }
    assert!(man.contains(".SS run\n") && !bash.contains("serve-run"));
}

#[test]
fn logs_without_a_call_points_a_person_to_the_output() {
    let project = pair();
    let run = project.detached(&["--observability", "off"]);
    let terminal = project.in_terminal(&["logs", "-f", &run.id], 100, 10);
    terminal.wait_for("--stdio prints");
    assert_eq!(finish(project.amber(&["logs", &run.id])).stderr, "");
}
