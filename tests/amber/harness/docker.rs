//! A real Docker engine, seen through the `docker` command.

use std::path::Path;
use std::process::{Child, Command, Stdio};

use nix::sys::signal::SIGTERM;
use serde_json::json;
use tempfile::TempDir;

use super::{Namespace, Process, Project, output_of, wait_until};

/// An image that has `python3` and `sh`.
pub fn test_image() -> String {
    std::env::var("AMBER_TEST_IMAGE").unwrap_or_else(|_| "python:3.13-slim".to_owned())
}

#[derive(Clone)]
pub struct Docker {
    pub host: String,
}

impl Docker {
    /// The one that `docker` uses, which other tests use at the same time.
    pub fn shared() -> Self {
        let current = ["context", "inspect", "-f", "{{.Endpoints.docker.Host}}"];
        let host = output_of(Command::new("docker").args(current));
        Self { host }
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new("docker");
        command.env("DOCKER_HOST", &self.host).args(args);
        command
    }

    #[track_caller]
    pub fn run(&self, args: &[&str]) -> String {
        output_of(&mut self.command(args))
    }

    /// "NAME STATE" for each container of the project's runs.
    pub fn containers(&self, project: &Project) -> Vec<String> {
        self.of_project(project, &["ps", "-a"], "{{.Names}} {{.State}}")
    }

    pub fn networks(&self, project: &Project) -> Vec<String> {
        self.of_project(project, &["network", "ls"], "{{.Name}}")
    }

    pub fn volumes(&self, project: &Project) -> Vec<String> {
        self.of_project(project, &["volume", "ls"], "{{.Name}}")
    }

    /// The name of a component's running or paused container.
    #[track_caller]
    pub fn container(&self, project: &Project, component: &str) -> String {
        let all = self.containers(project);
        let is_it = |c: &&String| c.contains(&format!("-{component}-")) && !c.contains("-net-");
        let mut found = all.iter().filter(is_it).filter_map(|c| c.split_once(' '));
        let alive = found.find(|(_, state)| ["running", "paused"].contains(state));
        alive.unwrap_or_else(|| panic!("{all:?}")).0.to_owned()
    }

    fn of_project(&self, project: &Project, list: &[&str], format: &str) -> Vec<String> {
        let lines =
            self.run(&[list, &["--format", &format!("{format}\t{{{{.Labels}}}}")]].concat());
        let root = project.root().to_str().unwrap();
        let ours = lines.lines().filter(|line| line.contains(root));
        Vec::from_iter(ours.map(|line| line.split('\t').next().unwrap().to_owned()))
    }

    /// Deletes the project's kept volumes when the result is dropped.
    pub fn forget_storage<'a>(&'a self, project: &'a Project) -> impl Drop + 'a {
        struct Forget<'a>(&'a Docker, &'a Project);
        impl Drop for Forget<'_> {
            fn drop(&mut self) {
                for volume in self.0.volumes(self.1) {
                    let _ = self.0.command(&["volume", "rm", &volume]).output();
                }
            }
        }
        Forget(self, project)
    }
}

impl Project {
    pub fn using(self, docker: &Docker) -> Self {
        self.with_env("DOCKER_HOST", &docker.host)
    }

    /// A copy of `examples/NAME` whose containers run the test image.
    pub fn example_on(docker: &Docker, name: &str) -> Self {
        let project = Self::example(name).using(docker);
        project.with_env("AMBER_CONFIG_IMAGE", test_image())
    }

    /// Moves probes from the direct site into containers.
    pub fn in_containers(self, names: &[&str]) -> Self {
        for name in names {
            self.edit_json(&format!("{name}.json5"), |manifest| {
                let program = manifest["program"].as_object_mut().unwrap();
                program.retain(|key, _| key != "path" && key != "args");
                let program = &mut manifest["program"];
                program["image"] = json!(test_image());
                program["entrypoint"] = json!(["python3", "-c", { "file": "./probe.py" }]);
                program["env"]["GATE"] = json!("/");
            });
        }
        self
    }
}

/// An engine for one test, which has only the test image, and whose network leads nowhere else.
pub struct PrivateEngine {
    pub docker: Docker,
    daemon: Option<Child>,
    pub network: Namespace,
    folder: TempDir,
}

impl PrivateEngine {
    pub fn start() -> Self {
        Self::start_in(Namespace::new())
    }

    pub fn start_in(network: Namespace) -> Self {
        let (shared, folder) = (Docker::shared(), tempfile::tempdir().unwrap());
        let at = |name: &str| folder.path().join(name).display().to_string();
        let host = format!("unix://{}", at("docker.sock"));
        let settings = json!({
            "hosts": [host],
            "data-root": at("data"),
            "exec-root": at("run"),
            "pidfile": at("pid"),
            "storage-driver": shared.run(&["info", "-f", "{{.Driver}}"]),
        });
        std::fs::write(at("daemon.json"), settings.to_string()).unwrap();
        let mut engine = Self {
            docker: Docker { host },
            daemon: None,
            network,
            folder,
        };
        engine.bring_up();
        engine.copy_test_image(&shared);
        engine
    }

    pub fn bring_up(&mut self) {
        let folder: &Path = self.folder.path();
        let mut daemon = (self.network).command(&["setpriv", "--pdeathsig=TERM", "dockerd"]);
        daemon.arg("--config-file").arg(folder.join("daemon.json"));
        self.daemon = Some(
            daemon
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        wait_until("the private engine to answer", || {
            self.docker
                .command(&["version"])
                .output()
                .unwrap()
                .status
                .success()
        });
    }

    pub fn shut_down(&mut self) {
        if let Some(mut daemon) = self.daemon.take() {
            let process = Process::with_id(daemon.id()).filter(Process::is_alive);
            process.inspect(|process| process.signal(SIGTERM));
            daemon.wait().unwrap();
        }
    }

    fn copy_test_image(&self, shared: &Docker) {
        let image = test_image();
        let known = shared.command(&["image", "inspect", &image]).output();
        assert!(
            known.unwrap().status.success(),
            "run `docker pull {image}` first"
        );
        let mut save = shared.command(&["save", &image]);
        let mut save = save.stdout(Stdio::piped()).spawn().unwrap();
        output_of((self.docker.command(&["load"])).stdin(save.stdout.take().unwrap()));
        save.wait().unwrap();
    }
}

impl Drop for PrivateEngine {
    fn drop(&mut self) {
        self.shut_down();
    }
}
