//! The official Python SDKs, as client and as server, through real links.
//!
//! `AMBER_TEST_SDKS` names a virtual environment made from `tests/sdks/requirements.txt`. It must
//! lie where a sandbox can see it, such as under `/opt`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;

use crate::harness::{Project, Terminal, eventually, finish, request};

pub fn python() -> String {
    let environment = std::env::var("AMBER_TEST_SDKS").expect("AMBER_TEST_SDKS is set");
    format!("{environment}/bin/python")
}

pub fn script(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/sdks")
        .join(name)
}

/// `/client` runs what is posted to the export `client`, and finds `/server` at `$SERVER`.
fn client_and_server(server: &str, kind: &str) -> Project {
    let project = Project::empty();
    for entry in fs::read_dir(script(""))
        .unwrap()
        .flatten()
        .filter(|e| e.path().is_file())
    {
        fs::copy(entry.path(), project.root().join(entry.file_name())).unwrap();
    }
    let manifest = |script: &str, kind: &str| {
        json!({
            "manifest_version": "0.4.0",
            "program": {
                "path": "/usr/bin/env",
                "args": [python(), project.root().join(script)],
                "network": {"endpoints": [{"name": "http", "port": 8080}]},
            },
            "provides": {"api": {"kind": kind, "endpoint": "http"}},
            "exports": {"api": "provides.api"},
        })
    };
    let mut client = manifest("run_script.py", "http");
    client["slots"] = json!({"server": {"kind": kind}});
    client["program"]["env"] = json!({"SERVER": "${slots.server.url}"});
    let scenario = json!({
        "manifest_version": "0.4.0",
        "components": {"client": "./client.json5", "server": "./server.json5"},
        "bindings": [{"to": "#client.server", "from": "#server.api"}],
        "exports": {"client": "#client.api", "server": "#server.api"},
    });
    project.write("client.json5", &client.to_string());
    project.write("server.json5", &manifest(server, kind).to_string());
    project.write("scenario.json5", &scenario.to_string());
    project
}

/// Waits for the client, which starts only once the server is ready, and returns its URL.
fn ready(url: String) -> String {
    eventually(|| match request("GET", &url, "") {
        reply if reply.status == 502 => Err(reply.body),
        _ => Ok(()),
    });
    url
}

fn in_sandbox(client: &str, command: &str) -> String {
    let reply = request("POST", client, command);
    assert_eq!(reply.status, 200, "{}", reply.body);
    reply.body
}

fn on_host(name: &str, args: &[&str]) -> String {
    let mut command = Command::new(python());
    let ended = finish(command.env_clear().arg(script(name)).args(args));
    assert_eq!(ended.code, 0, "{}", ended.stderr);
    ended.stdout
}

#[test]
#[ignore = "needs a sandbox, and the Python SDKs at AMBER_TEST_SDKS"]
fn a2a_follows_the_card_and_reads_urls_that_work_for_each_side() {
    let project = client_and_server("agent.py", "a2a");
    let workbench = project.workbench();
    let client = ready(workbench.export_url("client"));
    let replies = |base: &str| {
        let text = format!("HTTP://127.0.0.1:8080/A {base}/a");
        format!(
            "streamed task \nstreamed status_update \nstreamed artifact_update {text}\n\
             streamed status_update \nwhole task {text}\n"
        )
    };
    let bound = in_sandbox(&client, "ask_agent.py $SERVER $SERVER/a streamed whole");
    assert_eq!(bound, replies("http://127.0.0.1:20000"));

    let url = workbench.export_url("server");
    let exported = on_host(
        "ask_agent.py",
        &[&url, &format!("{url}/a"), "streamed", "whole"],
    );
    assert_eq!(exported, replies(&url));
    workbench.press("4z");
    workbench.wait_for("send streaming message");
    workbench.wait_for("task completed");
}

#[test]
#[ignore = "needs a sandbox, and the Python SDKs at AMBER_TEST_SDKS"]
fn mcp_streams_progress_while_a_tool_runs() {
    let project = client_and_server("tools.py", "mcp");
    let workbench = project.workbench();
    let client = ready(workbench.export_url("client"));
    let expected = "auto wait release streamed\nlegacy wait release streamed\n";
    assert_eq!(in_sandbox(&client, "use_tools.py $SERVER"), expected);
    assert_eq!(
        on_host("use_tools.py", &[&workbench.export_url("server")]),
        expected
    );
    workbench.press("4z");
    workbench.wait_for("call tool release");
}

#[test]
#[ignore = "needs a sandbox, and the Python SDKs at AMBER_TEST_SDKS"]
fn a_websocket_crosses_a_binding_and_an_export() {
    let project = client_and_server("sockets.py", "http");
    let workbench = project.workbench();
    let client = ready(workbench.export_url("client"));
    assert_eq!(
        in_sandbox(&client, "use_socket.py $SERVER"),
        "/client True 1000\n"
    );
    let exported = on_host("use_socket.py", &[&workbench.export_url("server")]);
    assert!(exported.ends_with("/router True 1000\n"), "{exported}");
}

#[test]
#[ignore = "needs a sandbox, and the Python SDKs at AMBER_TEST_SDKS"]
fn the_a2a_client_can_use_the_agents_example() {
    let project = Project::example("agents");
    let workbench = project.workbench();
    let editor = ready(workbench.export_url("editor"));
    let replies = on_host(
        "ask_agent.py",
        &[&editor, "Why is the sky blue?", "streamed"],
    );
    assert!(
        replies.contains("artifact_update Air scatters blue light"),
        "{replies}"
    );
}

#[test]
#[ignore = "needs a sandbox, and the Python SDKs at AMBER_TEST_SDKS"]
fn a_collector_gets_calls_output_and_a_programs_own_spans() {
    let mut command = Command::new("setsid");
    command
        .args(["--ctty", &python()])
        .arg(script("collector.py"));
    let collector = Terminal::open(command, 200, 200);
    let url = collector.url_after("at ");

    let project = client_and_server("sockets.py", "http");
    let run = project.in_terminal(&["run", "--observability", &url, "."], 160, 48);
    let client = ready(run.url_after("client [http]: "));
    assert_eq!(in_sandbox(&client, "trace_self.py"), "traced\n");
    in_sandbox(&client, "use_socket.py $SERVER");
    collector.wait_for("/client own thinking");
    collector.wait_for("/client amber.binding /client.server -> /server.api GET /");
    collector.wait_for("/client amber.binding 101 Switching Protocols");
    collector.wait_for("/client amber.program 127.0.0.1 - -");
}
