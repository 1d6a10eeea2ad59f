//! Engines that are missing, unsuitable or come and go.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::net::Shutdown;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;

use tempfile::TempDir;

use super::{chain, wait_for_why};
use crate::harness::{Docker, PrivateEngine, Project, read_head, wait_until};

/// A socket that leads to an engine, for any user, until it is cut.
pub struct Relay {
    pub docker: Docker,
    /// `None` while it is cut.
    connections: Arc<Mutex<Option<Vec<UnixStream>>>>,
    _folder: TempDir,
}

impl Relay {
    pub fn to(engine: &Docker) -> Self {
        let (folder, listener, docker) = listen();
        let connections = Arc::new(Mutex::new(Some(Vec::new())));
        let (open, target) = (connections.clone(), engine.host.replace("unix://", ""));
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                if let Some(open) = open.lock().unwrap().as_mut() {
                    let server = UnixStream::connect(&target).unwrap();
                    pump(&client, &server);
                    pump(&server, &client);
                    open.push(client);
                }
            }
        });
        Self {
            docker,
            connections,
            _folder: folder,
        }
    }

    fn cut(&self) {
        for connection in self.connections.lock().unwrap().take().unwrap() {
            let _ = connection.shutdown(Shutdown::Both);
        }
    }

    fn mend(&self) {
        *self.connections.lock().unwrap() = Some(Vec::new());
    }
}

fn pump(from: &UnixStream, to: &UnixStream) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    thread::spawn(move || {
        let _ = io::copy(&mut from, &mut to);
        let _ = to.shutdown(Shutdown::Both);
    });
}

fn listen() -> (TempDir, UnixListener, Docker) {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("docker.sock");
    let listener = UnixListener::bind(&socket).unwrap();
    let open = |path: &Path| fs::set_permissions(path, Permissions::from_mode(0o777)).unwrap();
    open(folder.path());
    open(&socket);
    let host = format!("unix://{}", socket.display());
    (folder, listener, Docker { host })
}

fn wait_for_no_stopped_container(docker: &Docker, project: &Project) {
    wait_until("the old containers' removal", || {
        (docker.containers(project).iter()).all(|c| c.ends_with(" running"))
    });
}

/// The direct probe `a` must run, and the container `b` must say all of `words`.
fn only_the_direct_program_runs(docker: &Docker, words: &[&str]) {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    let project = project.using(docker).in_containers(&["b"]);
    let workbench = project.workbench();
    assert_eq!(workbench.probe("a").eval("1 + 1"), "2");
    workbench.wait_for("failed");
    for word in words {
        wait_for_why(&project, "/b", word);
    }
}

#[test]
fn without_docker_direct_programs_run_and_the_others_say_what_is_missing() {
    let (folder, listener, docker) = listen();
    drop(listener);
    only_the_direct_program_runs(
        &docker,
        &["no usable Docker engine", "docker.sock (not running)"],
    );
    drop(folder);
    only_the_direct_program_runs(&docker, &["docker.sock (not there)", "change DOCKER_HOST"]);
}

#[test]
fn a_remote_engine_is_refused_with_the_reason() {
    let host = "ssh://127.0.0.1".to_owned();
    only_the_direct_program_runs(&Docker { host }, &["DOCKER_HOST names a remote engine"]);
}

#[test]
fn an_engine_that_is_too_old_is_named() {
    let (_folder, listener, docker) = listen();
    thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            read_head(&client);
            let _ = client.write_all(b"HTTP/1.0 200 OK\r\n\r\n{\"ApiVersion\": \"1.9\"}");
        }
    });
    only_the_direct_program_runs(&docker, &["its API is 1.9; upgrade to 1.41"]);
}

#[test]
#[ignore = "needs Docker"]
fn a_dropped_connection_is_reported_and_survived() {
    let docker = Docker::shared();
    let relay = Relay::to(&docker);
    let project = chain(&relay.docker, &["a"]);
    let mut workbench = project.workbench();
    let a = workbench.probe("a");
    let born = a.birth();

    relay.cut();
    workbench.wait_for("lost its connection to Docker");
    workbench.press("r");
    workbench.wait_for("still runs its last version");
    assert_eq!(a.birth(), born);

    relay.mend();
    workbench.wait_for("is connected to Docker again");
    wait_until("output again", || {
        a.eval("print('heard', 'again')");
        workbench.text().contains("heard again")
    });
    workbench.press("r");
    a.wait_for_rebirth(&born);
    wait_for_no_stopped_container(&docker, &project);

    relay.cut();
    workbench.press("q");
    workbench.wait_for_exit();
    wait_until("no running container", || {
        !(docker.containers(&project).iter()).any(|c| c.ends_with(" running"))
    });
}

#[test]
#[ignore = "needs Docker, and root to start an engine"]
fn programs_start_again_after_the_engine_has_been_restarted() {
    let mut engine = PrivateEngine::start();
    let project = chain(&engine.docker, &["a"]);
    engine.shut_down();
    let workbench = project.workbench();
    workbench.wait_for("no usable Docker engine");
    engine.bring_up();
    workbench.press("r");
    let born = workbench.probe("a").birth();

    engine.shut_down();
    workbench.wait_for_no("1 running");
    engine.bring_up();
    workbench.press("r");
    assert_ne!(workbench.probe("a").birth(), born);
    wait_for_no_stopped_container(&engine.docker, &project);
}
