//! The engine pulls from registries on loopback that ask for a password.

use serde_json::json;

use super::{Image, wait_for_why};
use crate::harness::{Blobs, Docker, Project, bare_layer};

/// `me:???>>>~~~`, whose base64 has the characters in which the two alphabets differ.
const BASIC: &str = "bWU6Pz8/Pj4+fn5+";
const HELPER: &str = r#"#!/bin/sh
read -r registry
case $registry in
  ONLY) echo '{"Username": "me", "Secret": "???>>>~~~"}' ;;
  *) echo 'credentials not found in native keychain'; exit 1 ;;
esac
"#;
#[test]
#[ignore = "needs Docker"]
fn a_bare_non_root_image_is_pulled_with_progress_and_each_kind_of_credentials() {
    let (docker, project) = (Docker::shared(), Project::empty());
    let blobs = Blobs::new(bare_layer(&project), json!({ "User": "1234" }), Some(BASIC));
    let names = ["auths", "helper", "store", "unknown"];
    let registries = names.map(|_| blobs.serve());
    let mut root = json!({ "manifest_version": "0.4.0" });
    let mut images = Vec::new();
    for (name, registry) in names.iter().zip(&registries) {
        let image = format!("{registry}/team/bare");
        let manifest = json!({
            "manifest_version": "0.4.0",
            "config_schema": { "type": "object", "properties": { "name": { "type": "string" } } },
            "program": {
                "image": image,
                "entrypoint": ["/bare", "/etc/app/name"],
                "mounts": [{ "path": "/etc/app/name", "from": "config.name" }],
                "network": { "endpoints": [{ "name": "main", "port": 80 }] },
            },
            "provides": { "api": { "kind": "http", "endpoint": "main" } },
            "exports": { "api": "provides.api" },
        });
        project.write_json(&format!("{name}.json5"), &manifest);
        let child = json!({ "manifest": format!("./{name}.json5"), "config": { "name": name } });
        root["components"][name] = child;
        root["exports"][name] = json!(format!("#{name}.api"));
        images.push(Image {
            docker: &docker,
            name: image,
        });
    }
    project.write_json("scenario.json5", &root);
    let settings = json!({
        "auths": { format!("http://{}/v1/", registries[0]): { "auth": BASIC } },
        "credHelpers": { &registries[1]: "own" },
        "credsStore": "shared",
    });
    project.write_json("../.docker/config.json", &settings);
    project.write(
        "../bin/docker-credential-own",
        &HELPER.replace("ONLY", &registries[1]),
    );
    project.write(
        "../bin/docker-credential-shared",
        &HELPER.replace("ONLY", &registries[2]),
    );
    let path = format!("{}/../bin:/usr/bin:/bin", project.root().display());
    let project = project.using(&docker).with_env("PATH", path);

    let workbench = project.workbench();
    workbench.wait_for("/auths");
    wait_for_why(&project, "/auths", "% of ");
    blobs.released.set(()).unwrap();
    for name in &names[..3] {
        wait_for_why(
            &project,
            &format!("/{name}"),
            &format!("user 1234 reads {name}"),
        );
    }
    wait_for_why(
        &project,
        "/unknown",
        &format!("docker login {}", registries[3]),
    );
}
