//! What callers see of links while the run around them changes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use crate::harness::{Project, eventually, get, request};

const SERVER: &str = r#"#!/usr/bin/env python3
import os
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        version = os.environ["VERSION"].encode()
        self.send_response_only(200)
        self.send_header("Content-Length", len(version))
        self.end_headers()
        self.wfile.write(version)

    do_POST = do_GET

ThreadingHTTPServer.request_queue_size = 128
ThreadingHTTPServer(("127.0.0.1", 8080), Handler).serve_forever()
"#;

const MANIFEST: &str = r#"{
  manifest_version: "0.4.0",
  program: {
    path: "./server.py",
    env: { VERSION: "v0" },
    network: { endpoints: [{ name: "http", port: 8080 }] },
  },
  provides: { api: { kind: "http", endpoint: "http" } },
  exports: { app: "provides.api" },
}"#;

fn one_server() -> Project {
    let project = Project::empty();
    project
        .write("server.py", SERVER)
        .write("scenario.json5", MANIFEST);
    project
}

/// Ends the callers' loops even if the test fails.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

#[test]
fn no_call_fails_while_the_provider_is_restarted() {
    let project = one_server();
    let workbench = project.workbench();
    let url = workbench.export_url("app");
    get(&url);
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let _stop = Stop(&is_over);
        for method in ["GET", "POST", "POST"] {
            let (url, is_over) = (&url, &is_over);
            scope.spawn(move || {
                while !is_over.load(Relaxed) {
                    let reply = request(method, url, "payload");
                    assert_eq!(reply.status, 200, "{}", reply.body);
                }
            });
        }
        for version in 1..=5 {
            let (old, new) = (format!("v{}", version - 1), format!("v{version}"));
            workbench.press("r");
            project.edit("scenario.json5", &old, &new);
            eventually(|| {
                (get(&url) == new)
                    .then_some(())
                    .ok_or(format!("{new} to answer"))
            });
        }
    });
}

#[test]
fn the_agents_example_answers_without_a_key_and_shows_its_traffic() {
    let project = Project::example("agents");
    let workbench = project.workbench();
    let url = workbench.export_url("ask");
    assert!(get(&url).starts_with("The Moon pulls"));
    let unknown = request("POST", &url, "Who are you?").body;
    assert_eq!(unknown, "No answer: the library has no page on that\n");
    workbench.press("4z");
    workbench.wait_for("send streaming message");
    workbench.wait_for("task failed");
}
