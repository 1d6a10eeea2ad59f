//! A network for commands that is connected to nothing.

use std::fs::File;
use std::process::Command;

use nix::sched::{CloneFlags, setns, unshare};

use super::{Background, output_of};

/// Network and mount namespaces. Making them needs root.
pub struct Namespace {
    pub id: String,
    _holder: Background,
}

impl Namespace {
    pub fn new() -> Self {
        let hold = "ip link set lo up && echo $$ && exec cat";
        let mut holder = Command::new("unshare");
        let mut _holder = Background::start(holder.args(["--net", "--mount", "sh", "-c", hold]));
        let id = _holder.line();
        Self { id, _holder }
    }

    /// Moves this thread inside, with all that it starts from now on.
    pub fn enter(&self) {
        // Threads share their root folder, and so cannot otherwise differ in their mounts.
        unshare(CloneFlags::CLONE_FS).unwrap();
        for kind in ["net", "mnt"] {
            let namespace = File::open(format!("/proc/{}/ns/{kind}", self.id)).unwrap();
            setns(namespace, CloneFlags::empty()).unwrap();
        }
    }

    /// The words that run a command inside.
    pub fn entry(&self) -> [&str; 5] {
        ["nsenter", "--net", "--mount", "--target", &self.id]
    }

    pub fn command(&self, words: &[&str]) -> Command {
        let [program, entry @ ..] = self.entry();
        let mut command = Command::new(program);
        command.args(entry).args(words);
        command
    }

    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        output_of(&mut self.command(&["sh", "-ec", script]))
    }
}
