//! How long storage lasts, on the direct site and in containers.

use crate::harness::{Docker, Project, Terminal, get, output_of, request, wait_until};

const NOTEBOOKS: [&str; 2] = ["direct", "container"];

fn notes(workbench: &Terminal) -> [String; 2] {
    NOTEBOOKS.map(|name| get(&workbench.export_url(name)))
}

fn take_notes(workbench: &Terminal) {
    notes(workbench);
    for name in NOTEBOOKS {
        request("POST", &workbench.export_url(name), &format!("for {name}"));
    }
}

#[test]
#[ignore = "needs Docker"]
fn the_workbench_keeps_storage_across_restarts_and_openings_for_each_project() {
    let docker = Docker::shared();
    let (project, other) = (
        Project::example_on(&docker, "storage"),
        Project::example_on(&docker, "storage"),
    );
    let _tidy = [&project, &other].map(|project| docker.forget_storage(project));
    let taken = ["for direct\n", "for container\n"];
    let mut workbench = project.workbench();
    take_notes(&workbench);
    let first = docker.container(&project, "container");

    workbench.press("R");
    wait_until("both to restart", || {
        let status = output_of(&mut project.amber(&["status", "--json"]));
        status.replace(' ', "").matches("\"restarts\":1").count() == 2
    });
    assert_eq!(notes(&workbench), taken);
    assert_ne!(docker.container(&project, "container"), first);
    workbench.quit();

    let workbench = project.workbench();
    assert_eq!(notes(&workbench), taken);
    assert_eq!(notes(&other.workbench()), ["", ""]);
    let volumes = docker.volumes(&project);
    assert!(
        volumes[0].contains("_amber-storage-root-logbook-"),
        "{volumes:?}"
    );

    let scenario = project.read("scenario.json5");
    project.write(
        "scenario.json5",
        &scenario.replace("diary", "a").replace("logbook", "b"),
    );
    wait_until("empty storage", || notes(&workbench) == ["", ""]);
    project.write("scenario.json5", &scenario);
    wait_until("the old storage", || notes(&workbench) == taken);
}

#[test]
#[ignore = "needs Docker"]
fn a_run_keeps_storage_only_under_a_name() {
    let docker = Docker::shared();
    let project = Project::example_on(&docker, "storage");
    let _tidy = docker.forget_storage(&project);
    let found_by = |flags: &[&str]| {
        let run = project.detached(flags);
        let workbench = project.in_terminal(&["tui", &run.id], 160, 48);
        let found = notes(&workbench);
        take_notes(&workbench);
        assert!(!docker.volumes(&project).is_empty());
        found.map(|notes| notes.lines().count())
    };

    assert_eq!([found_by(&[]), found_by(&[])], [[0, 0], [0, 0]]);
    assert_eq!(docker.volumes(&project), [""; 0]);
    assert_eq!(found_by(&["--persist", "mine"]), [0, 0]);
    assert_eq!(found_by(&["--persist", "mine"]), [1, 1]);
    assert_eq!(found_by(&["--persist", "Mine"]), [0, 0]);
}
