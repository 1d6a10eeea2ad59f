//! What must hold when amber is killed, the disk is full, or a path or pipe is awkward.

use std::ffi::OsStr;
use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use super::*;
use crate::harness::{User, wait_until_gone};

#[test]
fn the_run_folder_is_private_and_out_of_git() {
    let project = pair();
    let run = project.detached(&[]);
    let mode = |path: PathBuf| path.metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(mode(run.root.clone()), 0o700);
    assert_eq!(mode(run.root.join("control.sock")), 0o600);
    assert_eq!(project.read(".amber-runs/.gitignore"), "*\n");
}

#[test]
fn a_storage_root_that_holds_the_project_hides_only_ambers_part() {
    let project = pair();
    let run = project.detached(&["--storage-root", "."]);
    assert!(!project.root().join(".gitignore").exists());
    assert_eq!(project.read("runs/.gitignore"), "*\n");
    let (_attach, a) = run.probe("a");
    let record = run.root.join("run.json");
    assert_eq!(a.eval(&format!("read('{}')", record.display())), "ENOENT");
    assert_eq!(succeed(&project, &["ps"]), "no active runs\n");
}

#[test]
fn no_sandbox_reaches_a_control_socket_not_even_another_runs() {
    let project = pair();
    let other = project.detached(&["--storage-root", "elsewhere"]);
    let own = project.detached(&[]);
    let (_attach, a) = own.probe("a");
    let greet = |run: &Detached| {
        let greeting = r#"b'{"version":1,"follow":false,"leases":[]}\n'"#;
        let (folder, open) = (run.root.display(), "s := socket.socket(socket.AF_UNIX)");
        a.eval(&format!(
            "(os.chdir('{folder}'), {open}, s.connect('control.sock'), s.send({greeting}), s.recv(99))[-1]"
        ))
    };
    assert_eq!(greet(&own), "ENOENT");
    let answer = greet(&other);
    assert!(
        ["b''", "EPIPE", "ECONNRESET"].contains(&&*answer),
        "{answer}"
    );
}

#[test]
#[ignore = "needs root, to be two users"]
fn another_user_is_refused() {
    let project = pair().run_by(User::Ordinary);
    let run = project.detached(&[]);
    // Root passes every file permission, so only the run's own check stands in its way.
    let stranger = Project::empty();
    let answer = ask(&stranger, &["status", "--run", run.root.to_str().unwrap()]);
    assert_eq!(answer["reason"], "run_unreachable");
    assert_eq!(ask(&project, &["status"])["status"], "running");
}

#[test]
fn a_project_with_a_run_json_of_its_own_is_no_run() {
    let project = pair();
    for file in ["run.json", "run.lock", "programs/mine"] {
        project.write(file, "{}");
    }
    assert_has(&fail(&project, &["stop", "."]), "there is no run `.`");
    assert_eq!(project.read("programs/mine"), "{}");
    assert_eq!(project.workbench().probe("b").eval("6 * 7"), "42");
}

#[test]
fn a_folder_whose_name_is_not_utf8_is_refused_as_such() {
    let project = pair();
    let folder = project.root().join(OsStr::from_bytes(b"caf\xe9"));
    fs::create_dir(&folder).unwrap();
    fs::write(
        folder.join("scenario.json5"),
        project.read("scenario.json5"),
    )
    .unwrap();
    let mut run = project.amber(&["run", "."]);
    run.current_dir(folder);
    assert_has(&finish(&mut run).stderr, "is not UTF-8; rename it");
}

#[test]
fn a_path_too_long_for_a_socket_works() {
    let project = pair();
    let root = ["a folder with a long name"; 8].join("/");
    let _run = project.detached(&["--storage-root", &root]);
    assert_eq!(
        succeed(&project, &["restart", "b", "--storage-root", &root]),
        "/b: running\n"
    );
}

#[test]
fn after_a_kill_ps_says_so_the_journal_reads_back_and_stop_cleans_up() {
    let project = pair();
    project.add_storage("b");
    let run = project.detached(&["--persist", "shop"]);
    let (_attach, b) = run.probe("b");
    b.eval("(write('/data/x', 'kept'), print('last words'))");
    wait_for_output(&project, &["logs", "--stdio", &run.id], "last words");
    let processes = run.processes();
    processes[0].signal(Signal::SIGKILL);
    wait_until_gone(&processes);

    assert_eq!(ask(&project, &["ps"])["runs"][0]["status"], "failed");
    assert_has(&finish(&mut project.amber(&["ps"])).stderr, "has failed");
    assert_eq!(ask(&project, &["status"])["reason"], "run_crashed");
    for name in ["output", "lifecycle"] {
        let path = run.root.join(format!("journal/{name}.ndjson"));
        let mut journal = fs::File::options().append(true).open(path).unwrap();
        journal
            .write_all(br#"{"version":1,"event":{"outp"#)
            .unwrap();
    }
    assert_has(
        &succeed(&project, &["logs", "--stdio", &run.id]),
        "[/b] last words",
    );
    assert_has(&succeed(&project, &["why", "/b"]), "last words");

    assert_eq!(succeed(&project, &["stop", &run.id]), "");
    assert_eq!(succeed(&project, &["ps"]), "no active runs\n");
    assert!(!run.root.join("programs").exists());
    let next = project.detached(&["--persist", "shop"]);
    let (_attach, b) = next.probe("b");
    assert_eq!(b.eval("read('/data/x')"), "kept");
}

#[test]
fn a_full_disk_gives_one_warning_and_the_run_goes_on() {
    let project = pair();
    let small_disk = "mkdir .amber-runs && mount -t tmpfs -o size=256k none .amber-runs \
                      && exec setsid --ctty \"$@\"";
    let wrapper = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        small_disk,
        "-",
    ];
    let command = project.amber_under(&wrapper, &["run", "."]);
    let mut terminal = crate::harness::Terminal::open(command, 200, 200);
    terminal.wait_for("Interactions");
    let url = terminal.url_after("  b [http]: ");
    let b = Probe::at(url);
    for _ in 0..4 {
        assert_eq!(b.eval("print('x' * 200000) or 'y' * 200000").len(), 200_000);
    }
    terminal.wait_for("No space left");
    assert_eq!(b.eval("6 * 7"), "42");
    terminal.press("\x03");
    assert!(terminal.wait_for_exit().success());
    assert_eq!(terminal.text().matches("No space left").count(), 1);
}

#[test]
fn a_closed_stdout_ends_a_command_quietly() {
    let project = pair();
    let run = project.detached(&[]);
    let id = run.id.as_str();
    for args in [
        &["ps"][..],
        &["status"],
        &["man"],
        &["attach", id],
        &["logs", "-f", id],
    ] {
        let mut command = project.amber(args);
        command.stdout(std::io::pipe().unwrap().1);
        let ended = finish(&mut command);
        assert_eq!((ended.code, &*ended.stderr), (0, ""), "{args:?}");
    }
    assert_eq!(ask(&project, &["status"])["status"], "running");
}

#[test]
fn a_detached_run_keeps_none_of_its_callers_descriptors() {
    let project = pair();
    // `finish` reads until every copy of the pipe is closed.
    let ended = finish(&mut project.amber_under(&["sh", "-c", "\"$@\" 7>&1", "-"], &["run", "."]));
    let _run = Detached::from_output(&project, &ended.stdout);
    assert_eq!(ask(&project, &["status"])["status"], "running");
}

#[test]
fn a_run_that_can_no_longer_be_found_stops_itself() {
    let project = pair();
    let processes = {
        let run = project.detached(&[]);
        let processes = run.processes();
        fs::remove_dir_all(project.root().join(".amber-runs")).unwrap();
        processes
    };
    wait_until_gone(&processes);
}
