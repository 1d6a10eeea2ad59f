//! The library's API, with real sandboxes. Those start this binary again, so it has its own `main`.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{env, fs};

use amber_engine::Session;
use libtest_mimic::{Arguments, Trial};
use tempfile::TempDir;
use tokio::runtime::Runtime;

/// Answers each call with `HTTP/1.0 204`, and starts far sooner than Python.
const SERVER: &str = r#"
    use IO::Socket::INET;
    my $server = IO::Socket::INET->new(LocalAddr => "127.0.0.1:8080", Listen => 8) or die;
    while (my $call = $server->accept) { print $call "HTTP/1.0 204 OK\r\n\r\n" if sysread $call, $_, 4096 }
"#;

fn project(command: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let manifest = serde_json::json!({
        "manifest_version": "0.5.0",
        "program": { "command": command },
        "provides": { "web": { "kind": "http", "port": 8080 } },
        "exports": { "web": "web" },
    });
    fs::write(folder.path().join("scenario.json5"), manifest.to_string()).unwrap();
    folder
}

fn start(project: &TempDir) -> Session {
    Session::start(project.path(), &project.path().join("state")).unwrap()
}

async fn one_run(project: &TempDir) {
    let mut session = start(project);
    let urls = session.ready().await.unwrap();
    let mut call = TcpStream::connect(urls["web"].trim_start_matches("http://")).unwrap();
    call.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    let mut reply = String::new();
    call.read_to_string(&mut reply).unwrap();
    assert!(reply.contains(" 204 "), "{reply}");
    session.stop().await;
}

fn count(folder: &str) -> usize {
    fs::read_dir(folder).unwrap().count()
}

fn resident_kib() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("RssAnon:"));
    line.unwrap()
        .split_whitespace()
        .nth(1)
        .unwrap()
        .parse()
        .unwrap()
}

/// `AMBER_TEST_RUNS` says how many.
fn many_runs_leave_no_task_thread_or_descriptor() {
    let runs = env::var("AMBER_TEST_RUNS").map_or(20, |runs| runs.parse().unwrap());
    let project = project(&["/usr/bin/perl", "-e", SERVER]);
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    let runtime = runtime.thread_keep_alive(Duration::from_millis(50));
    let runtime = runtime.enable_all().build().unwrap();
    let held = || {
        let tasks = runtime.metrics().num_alive_tasks();
        [tasks, count("/proc/self/task"), count("/proc/self/fd")]
    };
    let wait_for = |what: &dyn Fn([usize; 3]) -> bool| {
        let deadline = Instant::now() + Duration::from_secs(60);
        while !what(held()) {
            assert!(
                Instant::now() < deadline,
                "tasks, threads, descriptors: {:?}",
                held()
            );
            std::thread::sleep(Duration::from_millis(10));
        }
    };
    let [_, threads, _] = held();
    // The first run opens what tokio keeps for good.
    runtime.block_on(one_run(&project));
    wait_for(&|now| now[..2] == [0, threads]);
    let after_one = held();
    for run in 1..=runs {
        runtime.block_on(one_run(&project));
        if run % 100 == 0 {
            println!("{run} runs: {} KiB", resident_kib());
        }
    }
    wait_for(&|now| now == after_one);
    assert_eq!(
        count(project.path().join("state/runs").to_str().unwrap()),
        0
    );
}

fn a_failed_start_is_an_error_with_the_programs_last_lines() {
    let project = project(&["/bin/sh", "-c", "echo no database; exit 3"]);
    let failure = || {
        Runtime::new().unwrap().block_on(async {
            let mut session = start(&project);
            let error = session.ready().await.unwrap_err();
            session.stop().await;
            error.to_string()
        })
    };
    assert!(failure().contains("no database"));
    fs::write(project.path().join("scenario.json5"), "{}").unwrap();
    assert!(failure().contains("manifest_version"));
}

fn main() -> ExitCode {
    if let Some(code) = amber_engine::run_if_helper() {
        return code;
    }
    macro_rules! trials {
        ($($test:ident),*) => {
            vec![$(Trial::test(stringify!($test), || {
                $test();
                Ok(())
            })),*]
        };
    }
    let trials = trials!(
        many_runs_leave_no_task_thread_or_descriptor,
        a_failed_start_is_an_error_with_the_programs_last_lines
    );
    // One test counts what the whole process holds.
    let arguments = Arguments {
        test_threads: Some(1),
        ..Arguments::from_args()
    };
    libtest_mimic::run(&arguments, trials).exit_code()
}
