use std::process::{Command, Stdio};

use super::why;
use crate::harness::{Background, Docker, Project, get, wait_until};

#[test]
#[ignore = "needs Docker"]
fn one_call_crosses_the_host_a_sandbox_a_container_and_an_outside_service() {
    let project = Project::example_on(&Docker::shared(), "mixed-site");
    let open_catalog = |port: &str| {
        let mut catalog = Command::new("/usr/bin/python3");
        catalog.arg(project.root().join("catalog.py"));
        let mut catalog = Background::start(catalog.arg(port).stderr(Stdio::null()));
        let url = catalog.line();
        (catalog, url)
    };
    let (catalog, outside) = open_catalog("0");
    let inputs = "AMBER_CONFIG_CATALOG_KEY=opensesame\nAMBER_EXTERNAL_SLOT_CATALOG_URL";
    project.write(".env", &format!("{inputs}={outside}\n"));
    let workbench = project.workbench();
    let shop = workbench.export_url("shop");
    let open = "Today 10% off:\ntea       3.60\n";
    assert!(get(&shop).starts_with(open));
    let container = Docker::shared().container(&project, "api");

    drop(catalog);
    assert_eq!(get(&shop), "The catalog is closed.\n");
    let _catalog = open_catalog(outside.rsplit(':').next().unwrap());
    assert!(get(&shop).starts_with(open));
    assert_eq!(Docker::shared().container(&project, "api"), container);
    assert!(why(&project, "/api").contains("with the key ********"));

    project.edit(".env", "opensesame", "guesswork");
    wait_until("a refusal", || {
        get(&shop) == "The catalog refuses our key.\n"
    });
}

#[test]
#[ignore = "needs Docker"]
fn an_unbound_container_cannot_reach_a_provider_whose_address_it_knows() {
    let project = Project::example_on(&Docker::shared(), "isolation");
    let workbench = project.workbench();
    let url = workbench.export_url("report");
    let blocked = "by the address: blocked ([Errno 111] Connection refused)";
    let report = get(&url);
    for line in [
        "friend, by its slot: got in",
        blocked,
        "by its slot: not bound",
    ] {
        assert!(report.contains(line), "{report}");
    }

    project.edit("scenario.json5", "// { to:", "{ to:");
    wait_until("the binding", || {
        get(&url).contains("stranger, by its slot: got in")
    });
    assert!(get(&url).contains(blocked));
}
