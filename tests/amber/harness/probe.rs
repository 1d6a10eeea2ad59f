//! Scenarios made of probes: programs that evaluate what a test sends them.

use serde_json::{Value, json};

use super::{Process, Project, Terminal, get, request};

/// A manifest for `probe.py`, to adjust and then pass to [`Project::write_json`].
pub fn probe_manifest(name: &str, port: u16) -> Value {
    json!({
        "manifest_version": "0.4.0",
        "program": {
            "path": "./probe.py",
            "args": [format!("probe-{name}")],
            "env": { "NAME": name, "PORT": port.to_string() },
            "network": { "endpoints": [{ "name": "main", "port": port }] },
        },
        "provides": { "api": { "kind": "http", "endpoint": "main" } },
        "exports": { "api": "provides.api" },
    })
}

impl Project {
    /// Each probe is exported under its name and listens on 8080. Those in `chain` call the next.
    pub fn with_probes(self, chain: &[&str], unbound: &[&str]) -> Self {
        self.write("probe.py", include_str!("../fixtures/probe.py"));
        let mut root = json!({ "manifest_version": "0.4.0" });
        for &name in chain.iter().chain(unbound) {
            self.write_json(&format!("{name}.json5"), &probe_manifest(name, 8080));
            root["components"][name] = json!(format!("./{name}.json5"));
            root["exports"][name] = json!(format!("#{name}.api"));
        }
        let bind = |pair: &[&str]| {
            self.edit_json(&format!("{}.json5", pair[0]), |manifest| {
                manifest["slots"]["next"] = json!({ "kind": "http" });
                manifest["program"]["env"]["NEXT"] = json!("${slots.next.url}");
            });
            json!({ "to": format!("#{}.next", pair[0]), "from": format!("#{}.api", pair[1]) })
        };
        root["bindings"] = chain.windows(2).map(bind).collect();
        self.write_json("scenario.json5", &root);
        self
    }

    pub fn write_json(&self, file: &str, value: &Value) {
        self.write(file, &format!("{value:#}\n"));
    }

    pub fn edit_json(&self, file: &str, change: impl FnOnce(&mut Value)) {
        let mut value = serde_json::from_str(&self.read(file)).unwrap();
        change(&mut value);
        self.write_json(file, &value);
    }

    /// Saves a component's manifest with one variable changed.
    pub fn set_env(&self, component: &str, variable: &str, value: &str) {
        self.edit_json(&format!("{component}.json5"), |manifest| {
            manifest["program"]["env"][variable] = json!(value);
        });
    }

    /// Gives a component storage at `/data`.
    pub fn add_storage(&self, component: &str) {
        self.edit_json(&format!("{component}.json5"), |manifest| {
            manifest["resources"]["data"] = json!({ "kind": "storage" });
            manifest["program"]["mounts"] = json!([{ "path": "/data", "from": "resources.data" }]);
        });
    }
}

pub struct Probe {
    pub url: String,
}

impl Probe {
    /// Waits until it answers.
    #[track_caller]
    pub fn at(url: String) -> Self {
        get(&url);
        Self { url }
    }

    /// The value of a Python expression, or the name of the `errno` it fails with. One attempt.
    #[track_caller]
    pub fn eval(&self, expression: &str) -> String {
        let reply = request("POST", &self.url, expression);
        assert_eq!(reply.status, 200, "{expression}: {}", reply.body);
        reply.body
    }

    /// Differs for each instance.
    #[track_caller]
    pub fn birth(&self) -> String {
        self.eval("BORN")
    }

    /// Waits until another instance answers. No call may fail meanwhile.
    #[track_caller]
    pub fn wait_for_rebirth(&self, earlier: &str) {
        super::wait_until("a new instance", || self.birth() != earlier);
    }
}

impl Terminal {
    #[track_caller]
    pub fn probe(&self, name: &str) -> Probe {
        Probe::at(self.export_url(name))
    }

    /// Every instance of a probe that is alive now.
    pub fn probe_processes(&self, name: &str) -> Vec<Process> {
        let mut all = self.process().descendants();
        all.retain(|p| p.is_alive() && p.command.ends_with(&format!("probe-{name} ")));
        all
    }
}
