//! The engine pulls from registries on loopback that ask for a password.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::thread;

use serde_json::json;
use sha2::{Digest, Sha256};

use super::{Image, wait_for_why};
use crate::harness::{Docker, Project, output_of};

/// `me:???>>>~~~`, whose base64 has the characters in which the two alphabets differ.
const BASIC: &str = "bWU6Pz8/Pj4+fn5+";
const HELPER: &str = r#"#!/bin/sh
read -r registry
case $registry in
  ONLY) echo '{"Username": "me", "Secret": "???>>>~~~"}' ;;
  *) echo 'credentials not found in native keychain'; exit 1 ;;
esac
"#;
const MANIFEST_TYPE: &str = "application/vnd.docker.distribution.manifest.v2+json";

/// An image with one static program and no other file, that runs as user 1234.
struct Blobs {
    manifest: String,
    config: String,
    layer: Vec<u8>,
    /// Until this is set, only half of the layer is sent.
    released: OnceLock<()>,
}

fn digest(bytes: impl AsRef<[u8]>) -> String {
    format!("sha256:{:x}", Sha256::digest(bytes))
}

impl Blobs {
    fn make(project: &Project) -> Self {
        let folder = project.root().parent().unwrap();
        let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/amber/fixtures/bare.rs");
        let linking = ["-C", "target-feature=+crt-static", "--out-dir"];
        output_of(Command::new("rustc").arg(source).args(linking).arg(folder));
        let tar = Command::new("tar")
            .args(["-c", "bare"])
            .current_dir(folder)
            .output();
        let layer = tar.unwrap().stdout;
        let architecture = Docker::shared().run(&["version", "-f", "{{.Server.Arch}}"]);
        let config = json!({
            "architecture": architecture,
            "os": "linux",
            "config": { "User": "1234" },
            "rootfs": { "type": "layers", "diff_ids": [digest(&layer)] },
        });
        let config = config.to_string();
        let part = |kind: &str, bytes: &[u8]| {
            let kind = format!("application/vnd.docker.{kind}");
            json!({ "mediaType": kind, "size": bytes.len(), "digest": digest(bytes) })
        };
        let manifest = json!({
            "schemaVersion": 2,
            "mediaType": MANIFEST_TYPE,
            "config": part("container.image.v1+json", config.as_bytes()),
            "layers": [part("image.rootfs.diff.tar.gzip", &layer)],
        });
        Self {
            manifest: manifest.to_string(),
            config,
            layer,
            released: OnceLock::new(),
        }
    }

    fn serve(self: &Arc<Self>) -> String {
        let (listener, blobs) = (TcpListener::bind("127.0.0.1:0").unwrap(), self.clone());
        let address = listener.local_addr().unwrap().to_string();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let blobs = blobs.clone();
                thread::spawn(move || blobs.answer(client));
            }
        });
        address
    }

    fn answer(&self, mut client: TcpStream) -> io::Result<()> {
        let mut reader = BufReader::new(&client);
        // The engine tries TLS first.
        if !reader
            .fill_buf()?
            .first()
            .is_some_and(u8::is_ascii_uppercase)
        {
            return client.write_all(b"HTTP/1.0 400 Bad Request\r\n\r\n");
        }
        let lines = reader.lines().map_while(Result::ok);
        let head: String = lines.take_while(|line| !line.is_empty()).collect();
        let (status, body) = match () {
            () if !head.contains(BASIC) => ("401 Unauthorized", &[][..]),
            () if head.contains("/manifests/") => ("200 OK", self.manifest.as_bytes()),
            () if head.contains(&digest(&self.config)) => ("200 OK", self.config.as_bytes()),
            () if head.contains("/blobs/") => ("200 OK", &self.layer[..]),
            () => ("200 OK", &[][..]),
        };
        write!(
            client,
            "HTTP/1.0 {status}\r\nWWW-Authenticate: Basic realm=\"test\"\r\n\
             Content-Type: {MANIFEST_TYPE}\r\nContent-Length: {}\r\n\r\n",
            body.len()
        )?;
        let (first, second) = body.split_at(body.len() / 2);
        client.write_all(first)?;
        if body.len() == self.layer.len() {
            self.released.wait();
        }
        client.write_all(second)
    }
}

#[test]
#[ignore = "needs Docker"]
fn a_bare_non_root_image_is_pulled_with_progress_and_each_kind_of_credentials() {
    let (docker, project) = (Docker::shared(), Project::empty());
    let blobs = Arc::new(Blobs::make(&project));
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
