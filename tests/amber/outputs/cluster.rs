//! The one-node cluster of `.ci/rigs/kube-cluster`, which has a network of its own.

use std::fs::File;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use nix::sched::{CloneFlags, setns};

use super::tool;
use crate::harness::{Docker, Image, Project, output_of, test_image};

const RIG: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/.ci/rigs/kube-cluster");
pub const LINK_IMAGE: &str = "localhost/amber-link:test";

/// It is taken down when this is dropped.
pub struct Cluster {
    folder: PathBuf,
}

impl Cluster {
    /// Also moves the calling thread, and all that it starts, into the node's network.
    pub fn enter() -> Self {
        let folder = std::env::var_os("AMBER_TEST_CLUSTER");
        let cluster = Self {
            folder: folder
                .expect("set AMBER_TEST_CLUSTER, as .ci/run does")
                .into(),
        };
        output_of(&mut cluster.rig("down"));
        output_of(&mut cluster.rig("up"));
        let node = std::fs::read_to_string(cluster.folder.join("node/pid")).unwrap();
        let network = File::open(format!("/proc/{}/ns/net", node.trim())).unwrap();
        setns(network, CloneFlags::CLONE_NEWNET).unwrap();
        cluster.load(&test_image());
        cluster
    }

    fn rig(&self, verb: &str) -> Command {
        let mut command = Command::new(RIG);
        command.arg(&self.folder).arg(verb);
        command
    }

    fn load(&self, image: &str) {
        let mut save = Docker::shared().command(&["save", image]);
        let mut save = save.stdout(Stdio::piped()).spawn().unwrap();
        output_of(self.rig("load").stdin(save.stdout.take().unwrap()));
        assert!(save.wait().unwrap().success());
    }

    pub fn load_link_image(&self, context: PathBuf) {
        let (docker, name) = (&Docker::shared(), LINK_IMAGE.to_owned());
        docker.run(&["build", "-q", "-t", &name, context.to_str().unwrap()]);
        self.load(&Image { docker, name }.name);
    }

    /// Lets amber find the cluster, and the same `kubectl` as the test uses.
    pub fn admit(&self, project: Project) -> Project {
        let kubectl = PathBuf::from(tool("kubectl").get_program());
        let tools = kubectl.parent().unwrap().display().to_string();
        let project = project.with_env("PATH", format!("{tools}:/usr/bin:/bin"));
        project.with_env("KUBECONFIG", self.folder.join("node/kubeconfig"))
    }

    pub fn command(&self, words: &str) -> Command {
        let mut command = tool("kubectl");
        command.args(words.split(' '));
        command.env("KUBECONFIG", self.folder.join("node/kubeconfig"));
        command
    }

    #[track_caller]
    pub fn kubectl(&self, words: &str) -> String {
        output_of(&mut self.command(words))
    }

    /// The node provisions no storage by itself.
    pub fn add_volume(&self, project: &Project, name: &str) {
        let volume = serde_json::json!({
            "apiVersion": "v1",
            "kind": "PersistentVolume",
            "metadata": { "name": name },
            "spec": {
                "accessModes": ["ReadWriteOnce"],
                "capacity": { "storage": "1Gi" },
                "hostPath": { "path": format!("/var/lib/{name}"), "type": "DirectoryOrCreate" },
            },
        });
        project.write_json("volume.json", &volume);
        output_of(
            self.command("create --validate=false -f")
                .arg(project.root().join("volume.json")),
        );
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            for words in ["get pods -A", "get events -A"] {
                let listing = self.command(words).output().unwrap().stdout;
                eprintln!("{}", String::from_utf8_lossy(&listing));
            }
        }
        let _ = self.rig("down").output();
    }
}
