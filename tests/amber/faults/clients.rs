//! Clients that stall, never finish their headers, or take every descriptor.

use std::io::{Read, Write};
use std::net::TcpStream;

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{SIGCONT, SIGSTOP};

use crate::harness::{PATIENCE, Probe, Project, Terminal, get, read_head, wait_until};

fn one_probe() -> Project {
    Project::empty().with_probes(&["a"], &[])
}

/// A connection on which `text` has been sent, and nothing more.
fn send(probe: &Probe, text: &str) -> TcpStream {
    let mut stream = TcpStream::connect(probe.url.trim_start_matches("http://")).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.set_write_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(text.as_bytes()).unwrap();
    stream
}

#[test]
fn an_export_recovers_after_descriptors_run_out() {
    let project = one_probe();
    let limited = ["setsid", "--ctty", "prlimit", "--nofile=128"];
    let workbench = Terminal::open(project.amber_under(&limited, &["tui"]), 200, 48);
    let a = workbench.probe("a");
    let born = a.birth();
    let idle = Vec::from_iter((0..128).map(|_| send(&a, "")));
    workbench.wait_for("cannot accept connections");
    drop(idle);
    get(&a.url);
    assert_eq!(a.birth(), born);
    workbench.press("r");
    a.wait_for_rebirth(&born);
}

#[test]
fn an_export_that_is_full_says_so_and_recovers() {
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE).unwrap();
    setrlimit(Resource::RLIMIT_NOFILE, most, most).unwrap();
    let project = one_probe();
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let idle = Vec::from_iter((0..4096).map(|_| send(&a, "")));
    workbench.wait_for("4096 connections open");
    drop(idle);
    assert_eq!(a.eval("6 * 7"), "42");
}

#[test]
fn endless_headers_are_refused_and_reported() {
    let project = one_probe();
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let mut caller = send(&a, "GET / HTTP/1.1\r\nx: ");
    wait_until("amber to hang up", || {
        caller.write_all(&[b'a'; 64 << 10]).is_err()
    });
    let head = read_head(&caller);
    assert!(head.starts_with("HTTP/1.1 431 "), "{head}");
    workbench.wait_for("headers are too large");
    assert_eq!(a.eval("6 * 7"), "42");
}

#[test]
fn stalled_callers_hold_up_neither_calls_nor_a_restart_nor_the_end() {
    let project = one_probe();
    let mut workbench = project.workbench();
    let a = workbench.probe("a");
    let born = a.birth();
    let post = |path, body: &str, length| {
        let head = format!("POST {path} HTTP/1.1\r\nContent-Length: {length}\r\n\r\n");
        send(&a, &(head + body))
    };
    let more_than_buffers_hold = "'x' * 2**26";
    let _in_its_head = send(&a, "GET / HTTP/1.1\r\nx");
    let _in_its_body = post("/half-sent", "1 +", 5);
    let mut in_the_reply = post(
        "/unread",
        more_than_buffers_hold,
        more_than_buffers_hold.len(),
    );
    in_the_reply.read_exact(&mut [0]).unwrap();

    workbench.wait_for("stalled in its headers");
    assert_eq!(a.eval("6 * 7"), "42");
    workbench.press("r");
    a.wait_for_rebirth(&born);
    workbench.press("4z");
    workbench.wait_for("/half-sent");
    workbench.wait_for("/unread");
    workbench.quit();
}

#[test]
fn a_stalled_workbench_holds_up_no_program_and_is_told_what_it_missed() {
    let project = one_probe();
    let run = project.detached(&[]);
    let workbench = project.in_terminal(&["tui", &run.id], 160, 48);
    let a = workbench.probe("a");
    workbench.wait_for("a is listening");

    workbench.process().signal(SIGSTOP);
    let printed = a.eval("print(('x' * 99 + '\\n') * 80_000) or 'printed'");
    workbench.process().signal(SIGCONT);
    assert_eq!(printed, "printed");
    workbench.wait_for("lines dropped");
    a.eval("print('heard', 'again')");
    workbench.wait_for("heard again");
}
