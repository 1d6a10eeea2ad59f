//! Saves and keys, and what they do to running programs.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use serde_json::json;

use crate::harness::{Project, get, probe_manifest, wait_until};

#[test]
fn hello_shows_its_graph_and_logs_and_answers_through_the_chain() {
    let project = Project::example("hello");
    let workbench = project.in_terminal(&["tui"], 80, 24);
    let url = workbench.export_url("hello");
    let page = get(&format!("{url}/you"));
    assert!(page.starts_with("Hello, you! It is "), "{page}");
    for shown in ["Graph", "/clock", "/greeter", "/web", "for /greeter"] {
        workbench.wait_for(shown);
    }

    project.edit("greeter.json5", "\"Hello\"", "\"Ahoy\"");
    workbench.wait_for("/greeter restarted: env.GREETING");
    assert!(get(&url).starts_with("Ahoy, world!"));

    project.edit("clock.py", "%H:%M:%S", "teatime");
    wait_until("the new source", || get(&url).contains("It is teatime."));
}

#[test]
fn a_save_restarts_only_what_changed_and_says_why() {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    let (first_a, first_b) = (a.birth(), b.birth());

    project.write(
        "a.json5",
        &format!("// a comment\n{}", project.read("a.json5")),
    );
    project.set_env("b", "TENANT", "acme");
    workbench.wait_for("/b restarted: env.TENANT");
    b.wait_for_rebirth(&first_b);

    assert_eq!(a.eval("call('next', 'os.environ[\"TENANT\"]')"), "acme");
    assert_eq!(a.birth(), first_a);
    assert_eq!(workbench.export_url("b"), b.url);
}

#[test]
fn a_broken_save_shows_its_position_and_disturbs_nothing() {
    let project = Project::empty().with_probes(&["a"], &[]);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let (born, good) = (a.birth(), project.read("a.json5"));

    project.write(
        "a.json5",
        "{\n  manifest_version: '0.4.0',\n  program = {}\n}\n",
    );
    workbench.wait_for("a.json5:3:11");
    assert_eq!(a.birth(), born);

    project.write("a.json5", &good);
    workbench.wait_for_no("a.json5:3:11");
    assert_eq!(a.birth(), born);
}

#[test]
fn saving_a_script_restarts_its_programs() {
    let project = Project::empty().with_probes(&["a"], &[]);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let born = a.birth();
    project.edit("probe.py", "BORN =", "EDITED = 'yes'\nBORN =");
    workbench.wait_for("/a restarted: probe.py");
    a.wait_for_rebirth(&born);
    assert_eq!(a.eval("EDITED"), "yes");
}

#[test]
fn a_new_provider_is_linked_in_without_restarting_its_consumer() {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let (born, old_provider) = (a.birth(), workbench.probe_processes("b").remove(0));

    project.write_json("c.json5", &probe_manifest("c", 9090));
    project.edit_json("scenario.json5", |root| {
        root["components"] = json!({ "a": "./a.json5", "c": "./c.json5" });
        root["bindings"][0]["from"] = json!("#c.api");
        root["exports"] = json!({ "a": "#a.api" });
    });
    let provider = || a.eval("call('next', 'os.environ[\"NAME\"]')");
    wait_until("the link to be switched", || provider() == "c");
    wait_until("the old provider to stop", || !old_provider.is_alive());
    assert_eq!(a.birth(), born);
}

#[test]
fn a_consumer_starts_only_once_its_provider_answers() {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    project.write("gate/shut", "");
    project.set_env("b", "GATE", "gate/open");
    let workbench = project.workbench();
    workbench.wait_for("waiting on /b");
    assert_eq!(workbench.probe_processes("a"), []);

    project.write("gate/open", "");
    assert_eq!(workbench.probe("a").eval("call('next', '6 * 7')"), "42");
}

#[test]
fn pause_freezes_every_process_and_calls_wait_for_the_thaw() {
    let project = Project::empty().with_probes(&["a"], &["b"]);
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    a.eval("daemonise()");
    let program = workbench.probe_processes("a").remove(0);
    let child = program.descendants().remove(0);

    workbench.press("p");
    workbench.wait_for("paused");
    wait_until("both to freeze", || {
        program.is_frozen() && child.is_frozen()
    });
    thread::scope(|scope| {
        let waiting = scope.spawn(|| a.eval("'thawed'"));
        assert_eq!(b.eval("'unaffected'"), "unaffected");
        assert!(!waiting.is_finished());
        workbench.press("p");
        assert_eq!(waiting.join().unwrap(), "thawed");
    });
    assert!(!child.is_frozen());
}

#[test]
fn restarts_never_overlap_and_fail_no_call() {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    workbench.press("j");
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let caller = scope.spawn(|| {
            while !is_over.load(Relaxed) {
                assert_eq!(a.eval("call('next', '1')"), "1");
            }
        });
        let restarter = scope.spawn(|| {
            for _ in 0..3 {
                let born = b.birth();
                workbench.press("rrrrr");
                b.wait_for_rebirth(&born);
            }
        });
        while !restarter.is_finished() && !caller.is_finished() {
            let mut instances = workbench.probe_processes("b");
            // The listing takes time, so only those alive after it can have overlapped.
            instances.retain(|instance| instance.is_alive());
            is_over.fetch_or(instances.len() > 1, Relaxed);
        }
        assert!(!is_over.swap(true, Relaxed), "two instances ran at once");
    });
}

#[test]
fn a_stopped_program_stays_stopped_until_it_is_started() {
    let project = Project::empty().with_probes(&["a"], &["b"]);
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    let born = b.birth();
    workbench.press("x");
    wait_until("it to stop", || workbench.probe_processes("a").is_empty());

    project.set_env("a", "TENANT", "acme");
    project.set_env("b", "TENANT", "acme");
    b.wait_for_rebirth(&born);
    assert_eq!(crate::harness::request("GET", &a.url, "").status, 502);

    workbench.press("s");
    get(&a.url);
    assert_eq!(a.eval("os.environ['TENANT']"), "acme");
}

#[test]
fn a_program_that_asks_for_it_is_restarted_after_a_failure() {
    let project = Project::empty().with_probes(&["a"], &[]);
    project.write(
        "workbench.json5",
        "{ components: { '/a': { restart: 'on-failure' } } }",
    );
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let born = a.birth();
    workbench.probe_processes("a")[0].signal(nix::sys::signal::SIGKILL);
    workbench.wait_for("/a restarted: killed by SIGKILL");
    a.wait_for_rebirth(&born);
}

#[test]
fn a_tcp_link_carries_bytes_and_a_half_close() {
    use std::io::{Read, Write};

    let project = Project::empty().with_probes(&["a"], &[]);
    let shout = "import socket\ns = socket.create_server(('', 8080))\nwhile True:\n    \
                 c = s.accept()[0]\n    c.sendall(c.makefile('rb').read().upper())\n    c.close()";
    project.edit_json("a.json5", |manifest| {
        manifest["program"]["path"] = json!("/usr/bin/python3");
        manifest["program"]["args"] = json!(["-c", shout]);
        manifest["program"]["network"]["endpoints"][0]["protocol"] = json!("tcp");
    });
    let workbench = project.workbench();
    let url = workbench.export_url("a");
    workbench.wait_for("1 running");
    let mut stream = std::net::TcpStream::connect(url.strip_prefix("tcp://").unwrap()).unwrap();
    stream.write_all(b"not \xff http").unwrap();
    stream.shutdown(std::net::Shutdown::Write).unwrap();
    let mut reply = Vec::new();
    stream.read_to_end(&mut reply).unwrap();
    assert_eq!(reply, b"NOT \xff HTTP");
}
