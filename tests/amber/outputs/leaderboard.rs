//! The pipeline that leaderboards run in CI, step by step.

use std::process::Command;

use nix::sys::signal::SIGTERM;
use serde_json::{Value, json};

use super::stack::{Compose, Stack};
use crate::harness::{
    Background, Blobs, Docker, Image, Project, eventually, free_address, get, output_of, test_image,
};

/// The test image, in a registry on loopback.
fn publish(docker: &Docker) -> Image<'_> {
    let container = docker.run(&["create", &test_image(), "true"]);
    let layer = docker
        .command(&["export", &container])
        .output()
        .unwrap()
        .stdout;
    docker.run(&["rm", &container]);
    let settings = json!({ "Env": ["PATH=/usr/local/bin:/usr/bin:/bin"] });
    let blobs = Blobs::new(layer, settings, None);
    blobs.released.set(()).unwrap();
    let name = format!("{}/agents:v1", blobs.serve());
    Image { docker, name }
}

fn part(image: &str, role: &str, kind: &str, port: u16) -> Value {
    json!({
        "manifest_version": "0.4.0",
        "program": {
            "image": image,
            "entrypoint": ["python3", "-c", { "file": "./assessment.py" }, role, port.to_string()],
            "network": { "endpoints": [{ "name": "main", "port": port }] },
        },
        "provides": { "api": { "kind": kind, "endpoint": "main" } },
        "exports": { "api": "provides.api" },
    })
}

fn write_scenario(project: &Project, image: &str) {
    let schema = |key: &str, leaf| json!({ "type": "object", "properties": { key: leaf }, "required": [key] });
    let secret = json!({ "type": "string", "secret": true });
    let mut gateway = part(image, "gateway", "http", 8080);
    gateway["config_schema"] = schema("assessment", json!({ "type": "object" }));
    gateway["slots"] = json!({ "green": { "kind": "a2a" }, "purple": { "kind": "a2a" } });
    gateway["program"]["env"] =
        json!({ "SLOTS": "${slots}", "ASSESSMENT": "${config.assessment}" });
    let mut green = part(image, "green", "a2a", 9009);
    green["config_schema"] = schema("key", secret.clone());
    green["slots"] = json!({ "player": { "kind": "a2a" }, "proxy": { "kind": "http" } });
    green["program"]["env"] = json!({
        "KEY": "${config.key}",
        "PROXY": "${slots.proxy.url}",
        "AMBER_HINT_PLAYER": "${slots.player}",
    });
    project.write("assessment.py", include_str!("../fixtures/assessment.py"));
    project.write_json("gateway.json5", &gateway);
    project.write_json("green.json5", &green);
    project.write_json("purple.json5", &part(image, "purple", "a2a", 9009));
    let assessment = json!({ "assessment": { "question": "stressed" } });
    let root = json!({
        "manifest_version": "0.4.0",
        "config_schema": schema("green_api_key", secret),
        "components": {
            "gateway": { "manifest": "../gateway.json5", "config": assessment },
            "green": { "manifest": "../green.json5", "config": { "key": "${config.green_api_key}" } },
            "purple": "../purple.json5",
        },
        "bindings": [
            { "to": "#gateway.green", "from": "#green.api" },
            { "to": "#gateway.purple", "from": "#purple.api" },
            { "to": "#green.player", "from": "#purple.api" },
            { "to": "#green.proxy", "from": "#gateway.api", "weak": true },
        ],
        "exports": { "results": "#gateway.api" },
    });
    project.write_json("submissions/7.json", &root);
}

fn run_pipeline(compose: Compose) {
    let (docker, project) = (Docker::shared(), Project::empty());
    let image = publish(&docker);
    write_scenario(&project, &image.name);
    let binary = project.root().join("amber");
    output_of(
        Command::new("cp")
            .arg(env!("CARGO_BIN_EXE_amber"))
            .arg(&binary),
    );
    let amber = |words: &str| {
        let mut command = Command::new(&binary);
        command.args(words.split(' ')).current_dir(project.root());
        command.env_clear().env("DOCKER_HOST", &docker.host);
        command
    };

    output_of(&mut amber("--help"));
    let outputs = "--output scenario-ir.json --docker-compose amber-compose";
    assert_eq!(
        output_of(&mut amber(&format!("compile submissions/7.json {outputs}"))),
        ""
    );
    let ir: Value = serde_json::from_str(&project.read("scenario-ir.json")).unwrap();
    assert_eq!(ir["exports"][0]["name"], "results");
    assert_eq!(ir["exports"][0]["capability"]["kind"], "http");
    project.write("amber-compose/output/notes", "the script's own");

    let mut stack = Stack::new(compose, &project, "amber-compose");
    stack
        .env
        .push(("AMBER_CONFIG_GREEN_API_KEY", "sk-$1 'a'".into()));
    stack
        .env
        .push(("AMBER_CONFIG_UNRELATED_SECRET", "harmless".into()));
    stack.run(&["pull", "--quiet"]);
    let pulled = ir["components"][1]["program"]["image"].as_str().unwrap();
    docker.run(&["image", "inspect", pulled]);
    stack.run(&["up", "-d"]);
    let (name, address) = (&stack.name, free_address());
    let proxy = format!("proxy amber-compose --project-name {name} --export results={address}");
    let mut proxy = Background::start(&mut amber(&proxy));
    assert_eq!(proxy.line(), format!("export results -> http://{address}"));

    let result = eventually(|| match get(&format!("http://{address}/")) {
        body if body.contains("completed") => Ok(serde_json::from_str::<Value>(&body).unwrap()),
        body => Err(body),
    });
    let expected = json!({
        "status": "completed",
        "answer": "desserts",
        // The gateway knows the player at port 20001.
        "asked_at": 20000,
        "progress_from": "/green",
        "key": "sk-$1 'a'",
    });
    assert_eq!(result, expected);
    eventually(|| match stack.run(&["logs", "--no-color"]) {
        logs if logs.contains("assessment completed") => Ok(()),
        logs => Err(logs),
    });
    assert!(stack.run(&["ps"]).contains("c1-gateway"));

    assert_eq!(proxy.end_by(SIGTERM), Some(0));
    stack.run(&["down", "-v", "--remove-orphans"]);
    let label = format!("label=com.docker.compose.project={name}");
    for list in [&["ps", "-a"][..], &["volume", "ls"], &["network", "ls"]] {
        assert_eq!(
            docker.run(&[list, &["-q", "--filter", &label]].concat()),
            ""
        );
    }
    assert_eq!(
        project.read("amber-compose/output/notes"),
        "the script's own"
    );
}

#[test]
#[ignore = "needs Docker and Compose"]
fn returns_its_result_under_the_current_compose() {
    run_pipeline(Compose::Current);
}

#[test]
#[ignore = "needs Docker and Compose 1.29"]
fn returns_its_result_under_the_legacy_compose() {
    run_pipeline(Compose::Legacy);
}
