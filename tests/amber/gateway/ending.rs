//! What a component has made goes when it does.

use nix::sys::signal::{SIGKILL, SIGTERM};

use super::*;
use crate::harness::{Process, Terminal, wait_until};

#[test]
#[ignore = "needs Docker"]
fn objects_outlast_a_restart_but_not_their_component_or_the_run() {
    let project = scenario();
    let mut workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    let (of_a, of_b) = (a.make_one_of_each(), b.make_one_of_each());
    output_of(&mut project.amber(&["restart", "/b"]));
    assert_eq!(b.sh("docker ps --format '{{.Names}}'"), of_b);

    project.edit_json("scenario.json5", |root| {
        for part in ["components", "exports"] {
            root[part].as_object_mut().unwrap().remove("b");
        }
    });
    wait_until("the objects of /b to go", || count_named(&of_b) == 0);
    assert_eq!(count_named(&of_a), 3);

    workbench.process().signal(SIGTERM);
    workbench.wait_for_exit();
    assert_eq!(count_named(&of_a), 0);
}

fn sweeper(workbench: &Terminal) -> Process {
    let mut all = workbench.process().descendants().into_iter();
    all.find(|process| process.command.contains("sweep-docker"))
        .unwrap()
}

#[test]
#[ignore = "needs Docker"]
fn objects_go_even_if_amber_is_killed() {
    let project = scenario();
    let workbench = project.workbench();
    let (name, sweeper) = (workbench.probe("a").make_one_of_each(), sweeper(&workbench));
    workbench.process().signal(SIGKILL);
    wait_until("the sweeper to end", || !sweeper.is_alive());
    wait_until("the objects to go", || count_named(&name) == 0);
}

#[test]
#[ignore = "needs Docker"]
fn the_next_run_removes_what_a_power_cut_has_left() {
    let project = scenario();
    let mut workbench = project.workbench();
    let name = workbench.probe("a").make_one_of_each();
    sweeper(&workbench).signal(SIGKILL);
    workbench.process().signal(SIGKILL);
    workbench.wait_for_exit();
    let _next = project.workbench();
    wait_until("the objects to go", || count_named(&name) == 0);
}

#[test]
#[ignore = "needs Docker"]
fn a_container_that_the_user_made_from_a_commit_is_spared() {
    let (project, docker) = (scenario(), Docker::shared());
    let mut workbench = project.workbench();
    let original = workbench
        .probe("a")
        .sh("docker create --pull never $IMAGE true");
    let image = docker.run(&["commit", &original]);
    let copy = docker.run(&["create", "--pull", "never", &image]);
    workbench.process().signal(SIGTERM);
    workbench.wait_for_exit();
    assert_eq!((count_named(&original), count_named(&copy)), (0, 1));
    docker.run(&["rm", &copy]);
    docker.run(&["rmi", &image]);
}
