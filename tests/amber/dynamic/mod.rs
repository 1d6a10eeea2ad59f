//! `framework.component` and dynamic capabilities, as programs in a real run see them.

mod children;
mod grants;
mod handles;
mod mcp;
mod refusals;
mod saves;

use serde_json::{Value, json};

use crate::harness::{Probe, Project, Terminal, probe_manifest};

/// `/boss` holds the root realm, and `/db` is static. A child made from `job.json5` or
/// `nest.json5` shares its provide with `/boss`, which is how a test reaches it.
fn realm() -> Project {
    let project = Project::empty().with_probes(&[], &["boss", "db"]);
    project.write(
        "dynamic_client.py",
        include_str!("../fixtures/dynamic_client.py"),
    );
    let use_slot = |manifest: &mut Value, name: &str, kind: &str, optional: bool| {
        manifest["slots"][name] = json!({ "kind": kind, "optional": optional });
        let value = format!("${{slots.{name}.url}}");
        manifest["program"]["env"][name.to_uppercase()] = match optional {
            true => json!({ "when": format!("slots.{name}"), "value": value }),
            false => json!(value),
        };
    };
    project.edit_json("boss.json5", |boss| {
        use_slot(boss, "ctl", "component", false);
        use_slot(boss, "db", "http", false);
        boss["exports"]["ctl"] = json!("slots.ctl");
    });
    let mut job = probe_manifest("job", 8080);
    job["program"]["path"] = json!("./dynamic_client.py");
    let mut lead = job.clone();
    use_slot(&mut lead, "ctl", "component", false);
    project.write_json("lead.json5", &lead);
    use_slot(&mut job, "db", "http", false);
    use_slot(&mut job, "prev", "http", true);
    use_slot(&mut job, "ctl", "component", true);
    let fields =
        json!({ "tier": { "type": "string" }, "label": { "type": "string", "default": "none" } });
    job["config_schema"] =
        json!({ "type": "object", "required": ["tier", "label"], "properties": fields });
    job["program"]["env"]["TAG"] = json!("${config.tier} ${config.label}");
    project.write_json("job.json5", &job);

    let own_realm = json!({ "realm": { "kind": "component", "optional": true } });
    let nest = json!({
        "manifest_version": "0.4.0",
        "slots": own_realm,
        "components": { "lead": "./lead.json5" },
        "child_templates": { "plain": { "manifest": "./db.json5" } },
        "bindings": [{ "to": "#lead.ctl", "from": "framework.component" }],
    });
    project.write_json("nest.json5", &nest);
    project.write(".env", "AMBER_CONFIG_TIER=gold");
    project.edit_json("scenario.json5", |root| {
        root["slots"] = own_realm;
        root["config_schema"] = json!({ "type": "object", "properties": { "tier": { "type": "string" } } });
        root["bindings"] = json!([
            { "to": "#boss.ctl", "from": "framework.component" },
            { "to": "#boss.db", "from": "#db.api" },
        ]);
        root["child_templates"] = json!({
            "job": {
                "manifest": "./job.json5",
                "config": { "tier": "${config.tier}" },
                "bindings": { "db": "children.db.exports.api" },
                "limits": { "max_live_children": 3, "name_pattern": "^j" },
            },
            "pick": { "manifest": ["./nest.json5", "./job.json5"], "possible_backends": ["direct"] },
            "any": {},
        });
    });
    project
}

fn url_of(project: &Project, file: &str) -> String {
    url::Url::from_file_path(project.root().join(file))
        .unwrap()
        .into()
}

/// A program that a test acts through.
#[derive(Clone)]
struct Actor {
    url: String,
    /// For a dynamic child, the label under which the probe at `url` holds a link to it.
    label: Option<String>,
}

type Answer = (u16, Value);

/// The text as a literal in Python.
fn quoted(text: &str) -> String {
    json!(text).to_string()
}

impl Actor {
    fn at(probe: Probe) -> Self {
        let (url, label) = (probe.url, None);
        Self { url, label }
    }

    fn child(&self, name: &str) -> Self {
        let (url, label) = (self.url.clone(), Some(format!("{name}.api")));
        Self { url, label }
    }

    /// The value of an expression, which may use `dynamic_client.py`.
    #[track_caller]
    fn eval(&self, expression: &str) -> Value {
        let load = "exec(read(sys.path[0] + '/dynamic_client.py'), globals())";
        let mut expression = format!("{load} or json.dumps({expression})");
        if let Some(label) = &self.label {
            expression = format!("{load} or via('{label}', {})", quoted(&expression));
        }
        let text = Probe {
            url: self.url.clone(),
        }
        .eval(&expression);
        serde_json::from_str(&text).expect(&text)
    }

    /// `url` is an expression. A null body is none.
    #[track_caller]
    fn send(&self, method: &str, url: &str, body: Value) -> Answer {
        let body = if body.is_null() {
            "None".to_owned()
        } else {
            quoted(&body.to_string())
        };
        serde_json::from_value(self.eval(&format!("send('{method}', {url}, {body})"))).unwrap()
    }

    #[track_caller]
    fn ctl(&self, method: &str, path: &str, body: Value) -> Answer {
        self.send(method, &format!("CTL + '{path}'"), body)
    }

    #[track_caller]
    fn caps(&self, method: &str, path: &str, body: Value) -> Answer {
        self.send(method, &format!("CAPS + '{path}'"), body)
    }

    #[track_caller]
    fn create(&self, wish: Value) -> Value {
        ok(self.ctl("POST", "/v1/children", wish))
    }

    #[track_caller]
    fn hire(&self, name: &str) -> Self {
        self.create(json!({ "template": "job", "name": name }));
        self.child(name)
    }

    #[track_caller]
    fn destroy(&self, name: &str) {
        assert_eq!(
            self.ctl("DELETE", &format!("/v1/children/{name}"), Value::Null),
            (204, json!(""))
        );
    }

    #[track_caller]
    fn children(&self) -> Value {
        let listed = ok(self.ctl("GET", "/v1/children", Value::Null));
        listed["children"]
            .as_array()
            .unwrap()
            .iter()
            .map(|c| c["name"].clone())
            .collect()
    }

    /// Who answers at `url`, which is an expression, or else the status.
    #[track_caller]
    fn whoever_is_at(&self, url: &str) -> Value {
        let reply = self.eval(&format!(
            "send('POST', {url}, 'os.environ[\"AMBER_COMPONENT_MONIKER\"]')"
        ));
        reply[usize::from(reply[0] == 200)].clone()
    }
}

fn open(project: &Project) -> (Terminal, Actor, Actor) {
    let workbench = project.workbench();
    let (boss, db) = (workbench.probe("boss"), workbench.probe("db"));
    (workbench, Actor::at(boss), Actor::at(db))
}

#[track_caller]
fn ok((status, body): Answer) -> Value {
    assert_eq!(status, 200, "{body}");
    body
}

/// `expected` is the status and the code, as in `404 unknown_child`.
#[track_caller]
fn refused((status, body): Answer, expected: &str) -> String {
    assert_eq!(
        format!("{status} {}", body["code"].as_str().unwrap_or("-")),
        expected,
        "{body}"
    );
    body["message"]
        .as_str()
        .or(body.as_str())
        .unwrap()
        .to_owned()
}
