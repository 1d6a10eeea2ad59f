//! How long storage lasts, on the direct site and in containers.

use crate::harness::{Docker, Project, Terminal, get, output_of, request, test_image, wait_until};

const NOTEBOOKS: [&str; 2] = ["direct", "container"];

fn example(docker: &Docker) -> Project {
    let project = Project::example("storage").using(docker);
    project.with_env("AMBER_CONFIG_IMAGE", test_image())
}

fn notes(workbench: &Terminal) -> [String; 2] {
    NOTEBOOKS.map(|name| get(&workbench.export_url(name)))
}

fn take_notes(workbench: &Terminal) {
    notes(workbench);
    for name in NOTEBOOKS {
        request("POST", &workbench.export_url(name), &format!("for {name}"));
    }
}

fn quit(mut workbench: Terminal) {
    workbench.press("q");
    assert!(workbench.wait_for_exit().success());
}

#[test]
#[ignore = "needs Docker"]
fn the_workbench_keeps_storage_across_restarts_and_openings_for_each_project() {
    let docker = Docker::shared();
    let (project, other) = (example(&docker), example(&docker));
    let _tidy = [&project, &other].map(|project| docker.forget_storage(project));
    let taken = ["for direct\n", "for container\n"];
    let workbench = project.workbench();
    take_notes(&workbench);
    let first = docker.container(&project, "container");

    workbench.press("R");
    wait_until("both to restart", || {
        let status = output_of(&mut project.amber(&["status", "--json"]));
        status.replace(' ', "").matches("\"restarts\":1").count() == 2
    });
    assert_eq!(notes(&workbench), taken);
    assert_ne!(docker.container(&project, "container"), first);
    quit(workbench);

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
    let project = example(&docker);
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
