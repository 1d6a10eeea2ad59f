//! Manifests that are fetched from a server on the loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Barrier, Mutex};

use serde_json::Value;

use crate::check::{SERVER, expect, including};
use crate::harness::Project;

/// Answers each path with `answer`, on a thread of its own, and gives the base URL.
fn serve(answer: impl Fn(&str) -> String + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let base = format!("http://{}", listener.local_addr().unwrap());
    let answer = Arc::new(answer);
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let answer = answer.clone();
            std::thread::spawn(move || {
                let lines = BufReader::new(&stream).lines().map_while(Result::ok);
                let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
                stream.write_all(answer(head[0].split(' ').nth(1).unwrap()).as_bytes())
            });
        }
    });
    base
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
    let (project, base) = (Project::empty(), serve(site));
    let root = format!("{base}/hop/10");
    let fetched = components(&project, &root);
    assert_eq!(fetched[0]["resolved_url"], root);
    assert_eq!(fetched[1]["resolved_url"], format!("{base}/v2/server"));
    expect(&project, 0, &["compile", &root, "--bundle", "b"]);
    assert_eq!(components(&project, "b")[1]["digest"], fetched[1]["digest"]);
}

#[test]
fn a_failure_has_one_code_for_the_root_and_another_for_a_child() {
    let (project, base) = (Project::empty(), serve(site));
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
    let base = serve(move |path| {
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
    let base = serve(move |path| match path {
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
    let base = serve(move |_| {
        together.wait();
        found(SERVER)
    });
    let children: String = (0..12)
        .map(|n| format!("c{n}: '{base}/{}',", n % 4))
        .collect();
    // The loopback is reached directly; this proxy would answer 404.
    let project = Project::empty().with_env("http_proxy", serve(site));
    project.write(
        "root.json5",
        &format!("{{ manifest_version: '0.4.0', components: {{ {children} }} }}"),
    );
    expect(&project, 0, &["check", "."]);
}
