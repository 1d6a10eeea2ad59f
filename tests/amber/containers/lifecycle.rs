//! Keys, saves and endings.

use nix::sys::signal::SIGKILL;
use serde_json::json;

use super::{chain, wait_for_why};
use crate::harness::{
    Docker, PrivateEngine, Process, Project, output_of, wait_until, wait_until_gone,
};

/// The first process of each container of the project.
fn processes(docker: &Docker, project: &Project) -> Vec<Process> {
    let containers = docker.containers(project);
    let running = containers
        .iter()
        .filter(|c| c.ends_with(" running") || c.ends_with(" paused"));
    let pid = |c: &String| {
        docker.run(&[
            "inspect",
            "-f",
            "{{.State.Pid}}",
            c.split(' ').next().unwrap(),
        ])
    };
    Vec::from_iter(running.map(|c| Process::with_id(pid(c).parse().unwrap()).unwrap()))
}

fn wait_until_paused(docker: &Docker, project: &Project) {
    wait_until("a paused container", || {
        (docker.containers(project).iter()).any(|c| c.ends_with(" paused"))
    });
}

#[test]
#[ignore = "needs Docker"]
fn the_keys_and_the_live_loop_work_and_quitting_leaves_nothing() {
    let docker = Docker::shared();
    let project = chain(&docker, &["a", "b"]);
    let networks = docker.run(&["network", "ls", "-q"]);
    let mut workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    workbench.wait_for("a is listening");
    let (first_a, first_b) = (a.birth(), b.birth());

    project.set_env("b", "TENANT", "acme");
    wait_until("the new value, with no failed call", || {
        a.eval("call('next', 'os.environ.get(\"TENANT\")')") == "acme"
    });
    workbench.wait_for("/b restarted: env.TENANT");
    assert_ne!(b.birth(), first_b);
    assert_eq!(a.birth(), first_a);

    workbench.press("r");
    a.wait_for_rebirth(&first_a);

    workbench.press("p");
    wait_until_paused(&docker, &project);
    std::thread::scope(|scope| {
        let held = scope.spawn(|| a.eval("'thawed'"));
        workbench.wait_for("paused");
        workbench.press("p");
        assert_eq!(held.join().unwrap(), "thawed");
    });

    workbench.press("x");
    wait_until("no container of a", || {
        !docker.containers(&project).concat().contains("-a-")
    });
    workbench.press("s");
    workbench.probe("a").eval("daemonise()");

    workbench.press("p");
    wait_until_paused(&docker, &project);
    let mut all = processes(&docker, &project);
    assert!(all.len() >= 4, "{all:?}");
    all.extend(all.clone().iter().flat_map(Process::descendants));
    all.extend(workbench.process().descendants());
    workbench.quit();
    assert_eq!(docker.containers(&project), [""; 0]);
    assert_eq!(docker.run(&["network", "ls", "-q"]), networks);
    wait_until_gone(&all);
}

#[test]
#[ignore = "needs Docker"]
fn a_program_that_is_stopped_before_its_turn_leaves_no_container() {
    let docker = Docker::shared();
    let project = chain(&docker, &["a", "b"]);
    project.set_env("b", "GATE", "/never");
    let workbench = project.workbench();
    workbench.wait_for("waiting on /b");
    let has_container = || docker.containers(&project).concat().contains("-a-");
    assert!(has_container());
    workbench.press("x");
    wait_until("no container of a", || !has_container());
}

#[test]
#[ignore = "needs Docker"]
fn an_exit_and_a_missing_command_are_explained() {
    let docker = Docker::shared();
    let project = chain(&docker, &["a"]);
    let run =
        |entrypoint| project.edit_json("a.json5", |a| a["program"]["entrypoint"] = entrypoint);
    run(json!([
        "sh",
        "-c",
        "sleep 1000 & printf 'last words'; exit 3"
    ]));
    let workbench = project.workbench();
    workbench.wait_for("exited with code 3");
    workbench.wait_for("last words");

    run(json!(["pyhton3"]));
    wait_for_why(&project, "/a", "`pyhton3` is not on the image's PATH");
    wait_until("no container", || docker.containers(&project).is_empty());
}

#[test]
#[ignore = "needs Docker, and root to start an engine"]
fn a_killed_runs_containers_stop_by_themselves_and_the_next_start_removes_only_those() {
    let engine = PrivateEngine::start();
    let docker = &engine.docker;
    let (killed, living) = (chain(docker, &["a", "b"]), chain(docker, &["a"]));
    let neighbour = living.workbench();
    let born = neighbour.probe("a").birth();
    let mut workbench = killed.workbench();
    workbench.probe("a");
    // Its labels are those of the run that is about to die.
    docker.run(&["commit", &docker.container(&killed, "b"), "copy"]);
    docker.run(&["create", "--name", "users-own", "copy"]);
    workbench.press("p");
    wait_until_paused(docker, &killed);
    let all = [
        processes(docker, &killed),
        workbench.process().descendants(),
    ]
    .concat();

    workbench.process().signal(SIGKILL);
    workbench.wait_for_exit();
    wait_until_gone(&all);
    wait_until("four stopped containers", || {
        let containers = docker.containers(&killed);
        containers.iter().filter(|c| c.ends_with(" exited")).count() == 4
    });

    let next = chain(docker, &["a"]);
    let _next = next.workbench();
    wait_until("their removal", || {
        docker.containers(&killed) == ["users-own created"]
    });
    assert_eq!(neighbour.probe("a").birth(), born);
}

#[test]
#[ignore = "needs Docker, and root to start an engine"]
fn stop_cleans_up_after_a_dead_run() {
    let engine = PrivateEngine::start();
    let project = Project::example_on(&engine.docker, "storage");
    let mut run = project.in_terminal(&["run", ".", "--storage-root", ".amber-runs"], 120, 40);
    wait_until("a container", || {
        processes(&engine.docker, &project).len() == 2
    });
    run.process().signal(SIGKILL);
    run.wait_for_exit();
    assert_eq!(engine.docker.volumes(&project).len(), 1);

    let mut runs = project.root().join(".amber-runs/runs").read_dir().unwrap();
    let id = runs.next().unwrap().unwrap().file_name();
    output_of(&mut project.amber(&["stop", id.to_str().unwrap()]));
    assert_eq!(engine.docker.run(&["ps", "-aq"]), "");
    assert_eq!(engine.docker.run(&["volume", "ls", "-q"]), "");
}

#[test]
#[ignore = "needs Docker, and root to start an engine"]
fn twenty_runs_at_once_share_one_companion_image_which_replaces_an_old_one() {
    let engine = PrivateEngine::start();
    let docker = &engine.docker;
    let project = chain(docker, &["a"]);
    let empty = project.write("empty.tar", "").root().join("empty.tar");
    let label = "LABEL amber.image=amber-companion";
    docker.run(&[
        "import",
        "-c",
        label,
        empty.to_str().unwrap(),
        "amber-companion:old",
    ]);

    let runs = std::thread::scope(|scope| {
        let starts = [(); 20].map(|()| scope.spawn(|| project.detached(&[])));
        starts.map(|start| start.join().unwrap())
    });
    assert_eq!(docker.run(&["ps", "-q"]).lines().count(), 40);
    let images = docker.run(&[
        "images",
        "-a",
        "-f",
        "label=amber.image",
        "--format",
        "{{.Tag}}",
    ]);
    assert!(images.lines().count() == 1 && images != "old", "{images}");

    std::thread::scope(|scope| drop(runs.map(|run| scope.spawn(|| drop(run)))));
    assert_eq!(docker.run(&["ps", "-aq"]), "");
}

#[test]
#[ignore = "needs Docker"]
fn a_program_that_is_removed_while_it_waits_leaves_no_companion() {
    let docker = Docker::shared();
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    let project = project.using(&docker).in_containers(&["a"]);
    project.edit_json("b.json5", |b| b["program"]["env"]["GATE"] = json!("never"));
    let workbench = project.workbench();
    workbench.wait_for("waiting on /b");
    assert_eq!(docker.containers(&project).len(), 1);

    project.edit_json("scenario.json5", |root| {
        root["components"] = json!({ "b": "./b.json5" });
        root["exports"] = json!({ "b": "#b.api" });
        root["bindings"] = json!([]);
    });
    wait_until("no container", || docker.containers(&project).is_empty());
}
