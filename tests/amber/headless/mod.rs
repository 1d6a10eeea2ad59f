//! The commands that scripts use, against the real binary.

mod control;
mod inputs;
mod running;
mod safety;
mod script;

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, ChildStdout, Command, Stdio};

use nix::sys::signal::Signal;
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use serde_json::{Value, json};

use crate::harness::{Detached, Probe, Process, Project, eventually};

pub struct Ended {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

#[track_caller]
pub fn finish(mut command: Command) -> Ended {
    let output = command.output().unwrap();
    Ended {
        code: output.status.code().expect("amber ends by itself"),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// Its stdout.
#[track_caller]
pub fn succeed(project: &Project, args: &[&str]) -> String {
    let ended = finish(project.amber(args));
    assert_eq!(ended.code, 0, "{args:?}: {}{}", ended.stdout, ended.stderr);
    ended.stdout
}

/// Its stderr.
#[track_caller]
fn fail(project: &Project, args: &[&str]) -> String {
    let ended = finish(project.amber(args));
    assert_eq!(
        (ended.code, &*ended.stdout),
        (1, ""),
        "{args:?}: {}",
        ended.stderr
    );
    ended.stderr
}

#[track_caller]
pub fn ask(project: &Project, args: &[&str]) -> Value {
    let ended = finish(project.amber(&[args, &["--json"]].concat()));
    let data: Value = serde_json::from_str(&ended.stdout).expect(&ended.stderr);
    assert_eq!(data["ok"], ended.code == 0, "{data:#}");
    data
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

#[track_caller]
fn wait_for_output(project: &Project, args: &[&str], part: &str) -> String {
    eventually(|| match succeed(project, args) {
        text if text.contains(part) => Ok(text),
        text => Err(format!("{part:?} from {args:?}, in:\n{text}")),
    })
}

/// `/a` calls `/b`, and both are exported.
fn pair() -> Project {
    Project::empty().with_probes(&["a", "b"], &[])
}

/// `/a` gets the secret `db.key` as `KEY`, the integer `size` as `SIZE`, and the slot `outside`.
pub fn with_inputs() -> Project {
    let project = Project::empty().with_probes(&["a"], &[]);
    let key = json!({ "type": "string", "secret": true, "description": "Opens the database." });
    let size = json!({ "type": "integer" });
    let object = |properties: Value| {
        let required = Vec::from_iter(properties.as_object().unwrap().keys().cloned());
        json!({ "type": "object", "required": required, "properties": properties })
    };
    project.edit_json("a.json5", |a| {
        a["config_schema"] = object(json!({ "key": key, "size": size }));
        a["slots"]["outside"] = json!({ "kind": "http" });
        a["program"]["env"]["KEY"] = json!("${config.key}");
        a["program"]["env"]["SIZE"] = json!("${config.size}");
        a["program"]["env"]["OUTSIDE"] = json!("${slots.outside.url}");
    });
    project.edit_json("scenario.json5", |root| {
        root["config_schema"] =
            object(json!({ "db": object(json!({ "key": key })), "size": size }));
        root["slots"]["outside"] = json!({ "kind": "http", "optional": true });
        let config = json!({ "key": "${config.db.key}", "size": "${config.size}" });
        root["components"]["a"] = json!({ "manifest": "./a.json5", "config": config });
        root["bindings"] = json!([{ "to": "#a.outside", "from": "slots.outside", "weak": true }]);
    });
    project
}

impl Detached<'_> {
    /// The run's own process, and then all that it has started.
    fn processes(&self) -> Vec<Process> {
        let socket = amber_sandbox::connect_unix(&self.root.join("control.sock")).unwrap();
        let pid = getsockopt(&socket, PeerCredentials).unwrap().pid();
        let own = Process::with_id(pid.cast_unsigned()).unwrap();
        [vec![own.clone()], own.descendants()].concat()
    }

    /// Keeps an export open for as long as the first result lives.
    #[track_caller]
    fn probe(&self, name: &str) -> (Background, Probe) {
        let root = self.root.to_str().unwrap();
        let mut attach = Background::start(self.project.amber(&["attach", root]));
        let url = attach.after(&format!("  {name} [http]: "));
        (attach, Probe::at(url))
    }
}

/// A command that goes on until it is told to end.
struct Background {
    child: Child,
    stdout: BufReader<ChildStdout>,
}

impl Background {
    fn start(mut command: Command) -> Self {
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let stdout = BufReader::new(child.stdout.take().unwrap());
        Self { child, stdout }
    }

    /// The rest of the next line that has `part`.
    #[track_caller]
    fn after(&mut self, part: &str) -> String {
        let mut lines = (&mut self.stdout).lines().map(Result::unwrap);
        let rest = lines.find_map(|line| Some(line.split_once(part)?.1.to_owned()));
        rest.unwrap_or_else(|| panic!("the command ended without printing {part:?}"))
    }

    fn end_by(mut self, signal: Signal) -> Option<i32> {
        Process::with_id(self.child.id()).unwrap().signal(signal);
        self.wait()
    }

    fn wait(&mut self) -> Option<i32> {
        eventually(|| self.child.try_wait().unwrap().ok_or("it to end".to_owned())).code()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Free now, and below the range from which the system hands ports to other tests.
pub fn free_address() -> String {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let port = || 21_000 + (std::process::id() * 97 + NEXT.fetch_add(1, Relaxed)) % 10_000;
    let mut addresses = std::iter::repeat_with(|| format!("127.0.0.1:{}", port()));
    addresses.find(|a| TcpListener::bind(a).is_ok()).unwrap()
}

fn run_roots(project: &Project) -> usize {
    let runs = fs::read_dir(project.root().join(".amber-runs/runs"));
    runs.map_or(0, Iterator::count)
}
