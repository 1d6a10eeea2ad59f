//! Images for tests, and a registry on loopback to pull them from.

use std::io::{self, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, OnceLock};
use std::thread;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{Docker, Project, output_of, read_head};

const MANIFEST_TYPE: &str = "application/vnd.docker.distribution.manifest.v2+json";

/// An image of one layer.
pub struct Blobs {
    manifest: String,
    config: String,
    layer: Vec<u8>,
    /// Until this is set, only half of the layer is sent.
    pub released: OnceLock<()>,
    /// What a client must send as its basic credentials.
    login: Option<&'static str>,
}

fn digest(bytes: impl AsRef<[u8]>) -> String {
    format!("sha256:{:x}", Sha256::digest(bytes))
}

impl Blobs {
    /// `settings` are the image's own, such as its `User`.
    pub fn new(layer: Vec<u8>, settings: Value, login: Option<&'static str>) -> Arc<Self> {
        let architecture = Docker::shared().run(&["version", "-f", "{{.Server.Arch}}"]);
        let config = json!({
            "architecture": architecture,
            "os": "linux",
            "config": settings,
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
        Arc::new(Self {
            manifest: manifest.to_string(),
            config,
            layer,
            released: OnceLock::new(),
            login,
        })
    }

    /// Gives the registry's address. It has this image under every name.
    pub fn serve(self: &Arc<Self>) -> String {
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
        let head = read_head(&client);
        let (status, body) = match () {
            () if head.is_empty() => ("400 Bad Request", &[][..]),
            () if self.login.is_some_and(|login| !head.contains(login)) => {
                ("401 Unauthorized", &[][..])
            }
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

/// A layer with one static program, `/bare`, and no other file.
pub fn bare_layer(project: &Project) -> Vec<u8> {
    let folder = project.root().parent().unwrap();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/amber/fixtures/bare.rs");
    let linking = ["-C", "target-feature=+crt-static", "--out-dir"];
    output_of(Command::new("rustc").arg(source).args(linking).arg(folder));
    let mut tar = Command::new("tar");
    tar.args(["-c", "bare"])
        .current_dir(folder)
        .output()
        .unwrap()
        .stdout
}

/// An image that is removed when this is dropped.
pub struct Image<'a> {
    pub docker: &'a Docker,
    pub name: String,
}

impl<'a> Image<'a> {
    pub fn build(docker: &'a Docker, context: std::path::PathBuf) -> Self {
        let name = docker.run(&["build", "-q", "--force-rm", context.to_str().unwrap()]);
        Self { docker, name }
    }
}

impl Drop for Image<'_> {
    fn drop(&mut self) {
        let _ = self.docker.command(&["rmi", &self.name]).output();
    }
}
