//! Manifests that are fetched from a server on the loopback.

use std::sync::{Arc, Barrier, Mutex};

use serde_json::Value;

use crate::check::{SERVER, including};
use crate::harness::{Project, expect, serve};

/// Answers each path with `answer`, and gives the base URL.
fn serve_paths(answer: impl Fn(&str) -> String + Send + Sync + 'static) -> String {
    let by_path = move |head: &str| answer(head.split(' ').nth(1).unwrap());
    format!("http://{}", serve("127.0.0.1", by_path))
}

fn found(body: &str) -> String {
    format!("HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n{body}")
}

fn moved(to: &str) -> String {
    format!("HTTP/1.0 302 Found\r\nLocation: {to}\r\n\r\n")
}

/// `/hop/N` takes N redirects to reach a root whose child is beside it.
fn site(path: &str) -> String {
    match path
        .strip_prefix("/hop/")
        .map(|hops| hops.parse::<u32>().unwrap_or(0))
    {
        Some(1) => moved("/v2/root"),
        Some(hops @ 2..) => moved(&format!("/hop/{}", hops - 1)),
        _ if path == "/v2/root" => found(&including("'./server'")),
        _ if path == "/v2/server" => found(SERVER),
        _ if path == "/big" => found(&(" ".repeat(1 << 20) + SERVER)),
        _ => "HTTP/1.0 404 Not Found\r\n\r\n".to_owned(),
    }
}

fn components(project: &Project, target: &str) -> Value {
    expect(project, 0, &["compile", target, "-o", "ir.json"]);
    serde_json::from_str::<Value>(&project.read("ir.json")).unwrap()["components"].take()
}

#[test]
fn references_start_where_the_redirects_end() {
    let (project, base) = (Project::empty(), serve_paths(site));
    let root = format!("{base}/hop/10");
    let fetched = components(&project, &root);
    assert_eq!(fetched[0]["resolved_url"], root);
    assert_eq!(fetched[1]["resolved_url"], format!("{base}/v2/server"));
    expect(&project, 0, &["compile", &root, "--bundle", "b"]);
    assert_eq!(components(&project, "b")[1]["digest"], fetched[1]["digest"]);
}

#[test]
fn a_failure_has_one_code_for_the_root_and_another_for_a_child() {
    let (project, base) = (Project::empty(), serve_paths(site));
    for (path, code, cause) in [
        ("/gone", "resolver::http_error", "404"),
        ("/hop/11", "resolver::http_error", "too many redirects"),
        ("/big", "resolver::response_too_large", "1 MiB"),
    ] {
        project.write("root.json5", &including(&format!("'{base}{path}'")));
        for (target, code) in [
            (&*format!("{base}{path}"), code),
            (".", "compiler::manifest_ref_resolution"),
        ] {
            let (_, stderr) = expect(&project, 1, &["check", target]);
            assert!(stderr.contains(code) && stderr.contains(cause), "{stderr}");
        }
    }
}

#[test]
fn a_changed_manifest_is_refused_and_its_children_are_not_fetched() {
    let project = Project::empty();
    let requests = Arc::new(Mutex::new(Vec::new()));
    let seen = requests.clone();
    let base = serve_paths(move |path| {
        seen.lock().unwrap().push(path.to_owned());
        site(path)
    });
    let digest = components(&project, &format!("{base}/v2/server"))[0]["digest"].take();
    project.write(
        "root.json5",
        &including(&format!("{{ url: '{base}/v2/server', digest: {digest} }}")),
    );
    expect(&project, 0, &["check", "."]);
    requests.lock().unwrap().clear();
    project.edit("root.json5", "/v2/server", "/v2/root");
    assert!(
        expect(&project, 1, &["check", "."])
            .1
            .contains("not the manifest that was pinned")
    );
    assert_eq!(*requests.lock().unwrap(), ["/v2/root"]);
}

#[test]
fn a_remote_manifest_cannot_read_a_local_file() {
    let project = Project::empty();
    project.write("local.json5", SERVER);
    let local = project.root().join("local.json5").display().to_string();
    let base = serve_paths(move |path| match path {
        "/child" => found(&including(&format!("'file://{local}'"))),
        "/redirect" => moved(&format!("file://{local}")),
        _ => found(&SERVER.replace("\"serve\"", &format!("{{ file: '{local}' }}"))),
    });
    for (path, code) in [
        ("child", "compiler::manifest_ref_resolution"),
        ("redirect", "resolver::http_error"),
        ("text", "manifest::program_file_reference"),
    ] {
        let (_, stderr) = expect(&project, 1, &["check", &format!("{base}/{path}")]);
        assert!(stderr.contains(code), "{stderr}");
    }
}

#[test]
fn siblings_are_fetched_together_and_each_url_once() {
    // No request is answered until four are waiting, and a fifth would wait for ever.
    let together = Barrier::new(4);
    let base = serve_paths(move |_| {
        together.wait();
        found(SERVER)
    });
    let children: String = (0..12)
        .map(|n| format!("c{n}: '{base}/{}',", n % 4))
        .collect();
    // The loopback is reached directly; this proxy would answer 404.
    let project = Project::empty().with_env("http_proxy", serve_paths(site));
    project.write(
        "root.json5",
        &format!("{{ manifest_version: '0.4.0', components: {{ {children} }} }}"),
    );
    expect(&project, 0, &["check", "."]);
}
