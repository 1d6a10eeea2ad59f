//! Restarts while wrk keeps a provider busy.

use std::process::{Command, Stdio};

use nix::sys::signal::SIGINT;

use crate::harness::{Process, Project};

#[test]
#[ignore = "needs wrk"]
fn no_request_fails_while_a_provider_is_restarted_under_load() {
    let project = Project::empty().with_probes(&["a"], &[]);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let load = ["-t1", "-c16", "-d100s", "--timeout", "60s", &a.url];
    let wrk = Command::new("wrk")
        .args(load)
        .stdout(Stdio::piped())
        .spawn();
    let wrk = wrk.unwrap();
    for round in 0..20 {
        let born = a.birth();
        if round % 2 == 0 {
            workbench.press("r");
        } else {
            project.set_env("a", "VERSION", &round.to_string());
        }
        a.wait_for_rebirth(&born);
    }
    Process::with_id(wrk.id()).unwrap().signal(SIGINT);
    let report = String::from_utf8(wrk.wait_with_output().unwrap().stdout).unwrap();
    assert!(
        report.contains("requests in") && !report.contains(" 0 requests"),
        "{report}"
    );
    assert!(
        !report.contains("errors") && !report.contains("Non-2xx"),
        "{report}"
    );
}
