//! `framework.docker` and `framework.kvm`, against a real engine and with the real `docker` client.

pub mod client;
mod ending;
pub mod kvm;
mod placement;
mod refusals;

use std::process::Command;
use std::sync::OnceLock;

use serde_json::{Value, json};

use crate::harness::{Docker, Probe, Project, assert_has, output_of, test_image};

const IMAGE: &str = "amber-test-client:1";

/// The test image with this machine's `docker`, and a user who is not root.
fn client_image() -> &'static str {
    static BUILT: OnceLock<()> = OnceLock::new();
    BUILT.get_or_init(|| {
        let (docker, context, base) = (Docker::shared(), Project::empty(), test_image());
        // It fails where building would pull.
        docker.run(&["image", "inspect", &base]);
        let client = output_of(Command::new("sh").args(["-c", "command -v docker"]));
        std::fs::copy(client, context.root().join("docker")).unwrap();
        context.write(
            "Dockerfile",
            &format!("FROM {base}\nCOPY docker /usr/bin/\nUSER 1234\n"),
        );
        docker.run(&["build", "-q", "-t", IMAGE, context.root().to_str().unwrap()]);
    });
    IMAGE
}

/// `/a` has the gateway as a slot and as a mount, and `/b` as a mount alone.
pub fn scenario() -> Project {
    let project = Project::empty().with_probes(&[], &["a", "b"]);
    let project = project.using(&Docker::shared()).in_containers(&["a", "b"]);
    let helpers = include_str!("../fixtures/engine_client.py");
    project.write(
        "probe.py",
        &format!("{helpers}{}", project.read("probe.py")),
    );
    for file in ["a.json5", "b.json5"] {
        project.edit_json(file, |manifest| {
            manifest["experimental_features"] = json!(["docker"]);
            let program = &mut manifest["program"];
            program["image"] = json!(client_image());
            program["env"]["IMAGE"] = json!(test_image());
            program["mounts"] =
                json!([{ "path": "/var/run/docker.sock", "from": "framework.docker" }]);
        });
    }
    project.edit_json("a.json5", |manifest| {
        manifest["slots"]["docker"] = json!({ "kind": "docker" });
        manifest["program"]["env"]["DOCKER_HOST"] = json!("${slots.docker.url}");
    });
    project.edit_json("scenario.json5", |root| {
        root["experimental_features"] = json!(["docker"]);
        root["bindings"] = json!([{ "to": "#a.docker", "from": "framework.docker" }]);
    });
    project
}

impl Probe {
    /// `run` is `docker run`, which never pulls, and `own` makes a name that no other test has.
    #[track_caller]
    pub fn sh(&self, script: &str) -> String {
        let run = r#"run() { docker run --pull never "$@"; }; own() { echo "$AMBER_SCENARIO_RUN_ID-$1"; }"#;
        self.eval(&format!("shell({})", json!(format!("{run}\n{script}"))))
    }

    #[track_caller]
    fn api(&self, method: &str, path: &str, body: &str) -> (u16, String) {
        let reply = self.eval(&format!(
            "api({}, {}, {})",
            json!(method),
            json!(path),
            json!(body)
        ));
        serde_json::from_str(&reply).unwrap()
    }

    #[track_caller]
    fn create(&self, mut body: Value) -> (u16, String) {
        (body["Image"], body["Cmd"]) = (json!(test_image()), json!(["true"]));
        self.api("POST", "/containers/create", &body.to_string())
    }

    /// A running container, and the network and the volume that it uses. Gives the name of all three.
    #[track_caller]
    pub fn make_one_of_each(&self) -> String {
        let name = self.sh("own $NAME");
        let made = self.sh(&format!(
            "docker network create {name} && docker volume create {name} &&
             run -d --init --name {name} --network {name} -v {name}:/v $IMAGE sleep 1000 && echo made"
        ));
        assert!(made.ends_with("\nmade"), "{made}");
        name
    }
}

/// How many containers, networks and volumes the engine has of this name.
pub fn count_named(name: &str) -> usize {
    let exists = |kind: &&str| {
        let inspected = Docker::shared().command(&[kind, "inspect", name]).output();
        inspected.unwrap().status.success()
    };
    ["container", "network", "volume"]
        .into_iter()
        .filter(exists)
        .count()
}
