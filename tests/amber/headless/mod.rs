//! The commands that scripts use, against the real binary.

mod control;
mod inputs;
mod running;
mod safety;
mod script;

use std::fs;
use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use nix::sys::socket::{getsockopt, sockopt::PeerCredentials};
use serde_json::{Value, json};

use crate::harness::{
    Background, Detached, Probe, Process, Project, ask, assert_has, eventually, fail, finish,
    free_address, succeed,
};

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
    pub fn probe(&self, name: &str) -> (Background, Probe) {
        let root = self.root.to_str().unwrap();
        let mut attach = Background::start(&mut self.project.amber(&["attach", root]));
        let url = attach.after(&format!("  {name} [http]: "));
        (attach, Probe::at(url))
    }
}

fn run_roots(project: &Project) -> usize {
    let runs = fs::read_dir(project.root().join(".amber-runs/runs"));
    runs.map_or(0, Iterator::count)
}
