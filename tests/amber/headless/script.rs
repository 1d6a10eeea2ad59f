//! A whole session as a script would drive it, on the examples.

use super::*;
use crate::harness::{Docker, get, try_request, wait_until, wait_until_gone};

struct Example {
    sites: usize,
    export: &'static str,
    page: &'static str,
    /// The program in the middle of the chain, and a line that it prints.
    middle: &'static str,
    prints: &'static str,
}

#[test]
fn hello_is_detached_proxied_read_restarted_attached_and_stopped() {
    let example = Example {
        sites: 1,
        export: "hello",
        page: "Hello, script!",
        middle: "/greeter",
        prints: "[/greeter] 200 Hello, script!",
    };
    drive(&Project::example("hello"), &example);
}

#[test]
#[ignore = "needs Docker"]
fn so_is_mixed_site_and_no_container_is_left() {
    let project = Project::example_on(&Docker::shared(), "mixed-site");
    let mut catalog = Command::new(project.root().join("catalog.py"));
    catalog.arg("0").stderr(Stdio::null());
    let mut catalog = Background::start(&mut catalog);
    let project = project
        .with_env("AMBER_CONFIG_CATALOG_KEY", "opensesame")
        .with_env("AMBER_EXTERNAL_SLOT_CATALOG_URL", catalog.after("http://"));
    let example = Example {
        sites: 2,
        export: "shop",
        page: "Today 10% off:",
        middle: "/api",
        prints: "with the key ********",
    };
    let id = drive(&project, &example);
    let mut containers = Command::new("docker");
    containers.args(["ps", "--all", "--quiet", "--filter", &format!("name={id}")]);
    let listed = finish(&mut containers);
    assert_eq!((listed.code, &*listed.stdout), (0, ""));
}

/// Returns the run's id.
fn drive(project: &Project, example: &Example) -> String {
    let Example {
        sites,
        export,
        page,
        middle,
        prints,
    } = *example;
    let run = project.detached(&[]);
    let id = run.id.as_str();
    let row = format!("RUN ID\tSITES\tMESH SCOPE\tRUN ROOT\n{id}\t{sites}\tsha256:");
    assert_has(&succeed(project, &["ps"]), &row);
    let receipt = run.root.join("receipt.json");
    let content: Value = serde_json::from_slice(&fs::read(&receipt).unwrap()).unwrap();
    assert_eq!(content["schema"], "amber.run.receipt");
    assert_eq!(content["sites"]["direct_local"]["kind"], "direct");

    let binding = format!("{export}={}", free_address());
    let mut proxy = Background::start(&mut project.amber(&["proxy", id, "--export", &binding]));
    let url = proxy.after(&format!("export {export} -> "));
    let answers = |url: &str| assert_has(&get(&format!("{url}/script")), page);
    answers(&url);
    assert_has(&succeed(project, &["ps", "--human"]), &url);
    wait_for_output(project, &["logs", id], "GET /script");
    wait_for_output(project, &["logs", "--stdio", id], prints);
    assert_eq!(
        succeed(project, &["restart", middle]),
        format!("{middle}: running\n")
    );

    let mut workbench = project.workbench();
    answers(&workbench.export_url(export));
    workbench.wait_for("listening on");
    workbench.quit();
    answers(&url);

    let processes = run.processes();
    assert_eq!(succeed(project, &["stop", id]), "");
    wait_until_gone(&processes);
    assert_eq!(succeed(project, &["ps"]), "no active runs\n");
    assert!(!receipt.exists());
    assert_has(&succeed(project, &["logs", id]), "GET /script");
    assert_has(&fail(project, &["stop", id]), "already stopped");
    wait_until("a 502", || {
        try_request("GET", &url, "").is_ok_and(|r| r.status == 502)
    });
    assert_eq!(proxy.end_by(Signal::SIGTERM), Some(0));
    id.to_owned()
}
