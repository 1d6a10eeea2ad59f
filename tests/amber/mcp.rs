//! `amber mcp`, as the official Python client sees it.

use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Stdio};

use serde_json::{Value, json};

use crate::harness::{Project, eventually, try_request};
use crate::sdks::{python, script};

const SECRET: &str = "hunter2-very-secret";

struct Agent {
    client: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Agent {
    fn start(project: &Project, mode: &str) -> Self {
        let script = script("coding_agent.py");
        let mut client =
            project.amber_under(&[&python(), script.to_str().unwrap(), mode], &["mcp"]);
        let mut client = client
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let answers = BufReader::new(client.stdout.take().unwrap()).lines();
        let mut agent = Self { client, answers };
        let are_read_only = json!({
            "check": true, "status": true, "logs": true, "traffic": true, "why": true, "restart": false,
        });
        assert_eq!(agent.answer(), are_read_only);
        agent
    }

    /// No answer may hold the secret, or be large.
    #[track_caller]
    fn answer(&mut self) -> Value {
        let line = self.answers.next().expect("the client has failed").unwrap();
        assert!(!line.contains(SECRET), "{line}");
        assert!(line.len() < 64 << 10, "{} bytes", line.len());
        serde_json::from_str(&line).unwrap()
    }

    #[track_caller]
    fn call(&mut self, tool: &str, arguments: Value) -> Value {
        writeln!(
            self.client.stdin.as_ref().unwrap(),
            "{}",
            json!([tool, arguments])
        )
        .unwrap();
        self.answer()
    }

    #[track_caller]
    fn call_until(&mut self, tool: &str, arguments: Value, wanted: &str) -> Value {
        eventually(|| match self.call(tool, arguments.clone()) {
            answer if answer.to_string().contains(wanted) => Ok(answer),
            answer => Err(format!("{wanted} in {answer}")),
        })
    }
}

impl Drop for Agent {
    fn drop(&mut self) {
        // This closes its input first.
        let _ = self.client.wait();
    }
}

/// `/web` calls `/api`, and has a secret in `$KEY`.
fn shop() -> Project {
    let project = Project::empty().with_probes(&["web", "api"], &[]);
    let key = json!({ "key": { "type": "string", "secret": true } });
    let schema = json!({ "type": "object", "properties": key, "required": ["key"] });
    project.edit_json("web.json5", |web| {
        web["config_schema"] = schema.clone();
        web["program"]["env"]["KEY"] = json!("${config.key}");
    });
    project.edit_json("scenario.json5", |root| {
        root["config_schema"] = schema;
        root["components"]["web"] =
            json!({ "manifest": "./web.json5", "config": { "key": "${config.key}" } });
    });
    project.write(".env", &format!("AMBER_CONFIG_KEY={SECRET}\n"));
    project
}

#[test]
#[ignore = "needs the Python SDKs"]
fn with_no_run_it_checks_and_explains_its_failures() {
    for mode in ["auto", "legacy"] {
        let project = shop();
        let mut agent = Agent::start(&project, mode);
        assert_eq!(agent.call("check", json!({}))["ok"], true);
        project.edit(
            "scenario.json5",
            "\"${config.key}\"",
            &format!("\"{SECRET}\" oops"),
        );
        let broken = agent.call("check", json!({}));
        assert_eq!(
            (&broken["reason"], &broken["is_error"]),
            (&json!("invalid_scenario"), &json!(false))
        );
        assert!(
            broken["diagnostics"][0]["location"]["line"].is_u64(),
            "{broken}"
        );

        let status = agent.call("status", json!({}));
        assert_eq!(
            (&status["reason"], &status["is_error"]),
            (&json!("no_active_run"), &json!(true))
        );
        assert_eq!(
            agent.call("logs", json!({ "run": "run-0" }))["reason"],
            "unknown_run"
        );
        for (tool, arguments, cause) in [
            ("why", json!({}), "`component` is missing"),
            ("check", json!({ "path": ".env" }), "no argument `path`"),
            ("logs", json!({ "limit": -1 }), "-1"),
        ] {
            let answer = agent.call(tool, arguments);
            assert!(
                answer["message"].as_str().unwrap().contains(cause),
                "{answer}"
            );
        }
    }
}

#[test]
#[ignore = "needs the Python SDKs and a sandbox"]
fn it_reads_and_restarts_a_running_scenario_and_tells_no_secret() {
    let project = shop();
    let workbench = project.workbench();
    let (web, mut agent) = (workbench.probe("web"), Agent::start(&project, "auto"));
    let status = agent.call_until("status", json!({}), r#""status":"running""#);
    assert_eq!(status["components"][1]["moniker"], "/web");

    web.eval(
        "print('key is', os.environ['KEY']) or call('next', repr('sent ' + os.environ['KEY']))",
    );
    let logs = agent.call_until("logs", json!({ "component": "web", "limit": 1 }), "key is");
    assert_eq!(logs["lines"], json!(["[/web] key is ********"]));
    let calls = agent.call_until("traffic", json!({ "component": "/api" }), r#""status":200"#);
    assert_eq!(calls["calls"][0]["edge"], "/web.next -> /api.api");
    agent.call_until(
        "traffic",
        json!({ "id": calls["calls"][0]["id"] }),
        r#""text":"sent ********""#,
    );
    let _ = try_request("POST", &web.url, "1 / 0");
    let failed = agent.call_until("traffic", json!({ "failed": true }), "POST");
    assert!(!failed.to_string().contains(r#""status":200"#), "{failed}");

    web.eval("[print(n, 'x' * 3000) for n in range(600)] and print('the end')");
    let flood = agent.call_until("logs", json!({ "limit": 100_000 }), "the end");
    assert_eq!(flood["truncated"], true);
    assert_eq!(
        agent.call("logs", json!({ "contains": "is listening" }))["matching"],
        2
    );

    let birth = web.birth();
    assert_eq!(
        agent.call("restart", json!({ "component": "/web" }))["restarts"],
        1
    );
    assert_ne!(web.birth(), birth);
    assert_eq!(
        agent.call("why", json!({ "component": "/web" }))["restart_reason"],
        "on request"
    );
    assert_eq!(
        agent.call("why", json!({ "component": "/wbe" }))["reason"],
        "unknown_component"
    );

    project.write(".env", &format!("AMBER_CONFIG_KEY=\"{SECRET}\n"));
    agent.call_until("status", json!({}), r#""severity":"error""#);
}
