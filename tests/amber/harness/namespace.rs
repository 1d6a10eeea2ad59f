//! Commands, and a network for them that is connected to nothing.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use nix::sched::{CloneFlags, setns, unshare};

/// What a command that must succeed prints, trimmed.
#[track_caller]
pub fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

/// A process that has printed its first line, and is killed when this is dropped.
pub struct Service {
    pub child: Child,
    pub greeting: String,
}

impl Service {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let first = BufReader::new(child.stdout.as_mut().unwrap())
            .lines()
            .next();
        let greeting = first.and_then(Result::ok).unwrap_or_default();
        let service = Self { child, greeting };
        assert!(!service.greeting.is_empty(), "{command:?} failed");
        service
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Network and mount namespaces. Making them needs root.
pub struct Namespace {
    pub id: String,
    _holder: Service,
}

impl Namespace {
    pub fn new() -> Self {
        let hold = "ip link set lo up && echo $$ && exec cat";
        let mut holder = Command::new("unshare");
        let _holder = Service::start(holder.args(["--net", "--mount", "sh", "-c", hold]));
        let id = _holder.greeting.clone();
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
