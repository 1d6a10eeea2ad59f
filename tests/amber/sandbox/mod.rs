//! What a direct program can see and do, and that it ends with amber: the same tests for both back
//! ends, as root and as an ordinary user.

use std::net::TcpListener;
use std::process::Command;

use nix::sys::signal::{SIGKILL, SIGTERM};
use serde_json::{Value, json};

use crate::harness::{
    Process, Project, Terminal, User, assert_gone, output_of, probe_manifest, wait_until_gone,
};

macro_rules! on_every_back_end {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            use crate::harness::User;
            use crate::sandbox::project;

            #[test]
            fn builtin() {
                super::$test(project("builtin", User::Current));
            }

            #[test]
            #[ignore = "needs root, to change user"]
            fn builtin_as_ordinary_user() {
                super::$test(project("builtin", User::Ordinary));
            }

            #[test]
            #[ignore = "needs bwrap"]
            fn bwrap() {
                super::$test(project("bwrap", User::Current));
            }

            #[test]
            #[ignore = "needs bwrap, and root to change user"]
            fn bwrap_as_ordinary_user() {
                super::$test(project("bwrap", User::Ordinary));
            }
        }
    )*};
}

mod advice;
mod live_files;
mod toolchains;
mod writes;

on_every_back_end!(
    networks_are_private,
    the_project_is_read_only_and_its_secrets_are_hidden,
    the_process_has_no_privilege,
    mounts_appear_anywhere_and_hide_nothing,
    quit_stops_consumers_first_even_if_paused,
    nothing_outlives_a_kill,
    nothing_outlives_the_terminal,
);

fn project(back_end: &str, user: User) -> Project {
    Project::empty()
        .with_env("AMBER_SANDBOX", back_end)
        .run_by(user)
}

/// A scenario whose program `a` is a probe with these settings, and by default a `command`.
fn with_settings(project: Project, settings: Value) -> Project {
    let home = project.root().parent().unwrap().display().to_string();
    let project = (project.with_env("PATH", format!("{home}/.local/bin:/usr/bin:/bin")))
        .with_probes(&["a"], &[]);
    project.edit_json("a.json5", |manifest| {
        manifest["manifest_version"] = json!("0.5.0");
        let program = manifest["program"].as_object_mut().unwrap();
        program.retain(|key, _| key != "path" && key != "args");
        if settings.get("path").is_none() {
            program.insert("command".to_owned(), json!("python3 probe.py"));
        }
        program.extend(settings.as_object().unwrap().clone());
    });
    project
}

/// Runs a script in the project's folder, with the project's `HOME`.
#[track_caller]
fn on_host(project: &Project, script: &str) -> String {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-ec", script]).current_dir(project.root());
    shell.env_clear().env("PATH", "/usr/bin:/bin");
    output_of(shell.env("HOME", project.root().parent().unwrap()))
}

fn networks_are_private(project: Project) {
    let project = project.with_probes(&["a", "b"], &["loner"]);
    project.write_json("loner.json5", &probe_manifest("loner", 80));
    let host = TcpListener::bind("127.0.0.1:0").unwrap();
    let workbench = project.workbench();
    let (a, loner) = (workbench.probe("a"), workbench.probe("loner"));

    assert_eq!(a.eval("os.environ['NEXT']"), "http://127.0.0.1:20000");
    assert_eq!(a.eval("call('next', 'os.environ[\"NAME\"]')"), "b");
    assert_eq!(loner.eval("connect(80)"), "connected");
    let export = a.url.rsplit(':').next().unwrap().parse().unwrap();
    for port in [8080, 20000, export, host.local_addr().unwrap().port()] {
        assert_eq!(loner.eval(&format!("connect({port})")), "ECONNREFUSED");
    }
}

fn the_project_is_read_only_and_its_secrets_are_hidden(project: Project) {
    let project = project.with_probes(&["a"], &[]);
    project
        .write("lib/data.txt", "shared")
        .write("../diary", "private");
    let at = |file: &str| format!("{:?}", project.root().join(file));
    for is_env_there_at_the_start in [false, true] {
        assert_eq!(
            project.root().join(".env").exists(),
            is_env_there_at_the_start
        );
        let workbench = project.workbench();
        let a = workbench.probe("a");
        assert_eq!(a.eval(&format!("read({})", at("lib/data.txt"))), "shared");
        for file in ["new", "a.json5", "lib/new", "lib/data.txt"] {
            assert_eq!(
                a.eval(&format!("write({}, '')", at(file))),
                "EROFS",
                "{file}"
            );
        }
        let assert_hidden = || {
            for path in [".env", ".amber-runs", "../diary"] {
                assert!(project.root().join(path).exists() || path == ".env");
                assert_eq!(
                    a.eval(&format!("os.stat({})", at(path))),
                    "ENOENT",
                    "{path}"
                );
            }
        };
        assert_hidden();
        project.write(".env", "PASSWORD=hunter2\n");
        assert_hidden();
        assert_eq!(
            a.eval("write('mine', 'x') + write('/tmp/mine', 'x')"),
            "writtenwritten"
        );
    }
}

fn the_process_has_no_privilege(project: Project) {
    let project = project
        .with_env("HOST_TOKEN", "hunter2")
        .with_probes(&["a"], &[]);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    let status = a.eval("read('/proc/self/status')");
    for set in ["CapInh", "CapPrm", "CapEff", "CapBnd", "CapAmb"] {
        assert!(
            status.contains(&format!("{set}:\t0000000000000000")),
            "{status}"
        );
    }
    assert!(status.contains("NoNewPrivs:\t1"), "{status}");
    assert_eq!(
        a.eval("sorted(p for p in os.listdir('/proc') if p.isdigit())"),
        "['1', '2']"
    );
    assert_eq!(
        a.eval("os.listdir('/proc/1/fd') and os.readlink('/proc/1/fd/0')"),
        "EACCES"
    );
    assert_eq!(
        a.eval("os.access('/proc/sys/kernel/core_pattern', os.W_OK)"),
        "False"
    );
    assert_eq!(a.eval("shell('ls /proc/self/fd | xargs')"), "0 1 2 3");
    assert_eq!(
        a.eval("[os.isatty(fd) for fd in range(3)]"),
        "[False, True, True]"
    );
    let given =
        a.eval("' '.join(sorted(n for n in os.environ if n[:6] not in ('AMBER_', 'LC_CTY')))");
    assert_eq!(given, "GIT_PAGER HOME NAME PAGER PATH PORT TMPDIR");
    assert_eq!(a.eval("os.environ['AMBER_COMPONENT_MONIKER']"), "/a");
}

fn mounts_appear_anywhere_and_hide_nothing(project: Project) {
    let project = project.with_probes(&["a"], &[]);
    project.write("lib/data.txt", "shared");
    let in_project = project.root().join("lib/motto").display().to_string();
    let places = [
        "/etc/app/motto",
        "/usr/share/motto",
        "/var/run/motto",
        &in_project,
    ];
    project.edit_json("a.json5", |manifest| {
        let motto = json!({ "type": "string", "default": "no newline" });
        manifest["config_schema"] = json!({ "type": "object", "properties": { "motto": motto } });
        let mounts = places.map(|path| json!({ "path": path, "from": "config.motto" }));
        manifest["program"]["mounts"] = json!(mounts);
    });
    let workbench = project.workbench();
    let a = workbench.probe("a");
    for place in places {
        assert_eq!(a.eval(&format!("read({place:?})")), "no newline");
    }
    assert_eq!(a.eval("read(sys.path[0] + '/lib/data.txt')"), "shared");
    assert!(!project.root().join("lib/motto").exists());
}

fn quit_stops_consumers_first_even_if_paused(project: Project) {
    let project = project.with_probes(&["a", "b", "c"], &[]);
    project.add_storage("c");
    let mut workbench = project.workbench();
    workbench.probe("a").eval("daemonise()");
    workbench.press("jp");
    workbench.wait_for("paused");
    let started = workbench.process().descendants();

    workbench.quit();
    assert_gone(&started);
    workbench.wait_until_restored();
    assert_eq!(
        project.workbench().probe("c").eval("read('/data/notes')"),
        "a b c "
    );
}

/// A workbench with a paused program and a daemon, and all its processes.
fn busy(workbench: &Terminal) -> Vec<Process> {
    workbench.probe("a").eval("daemonise()");
    workbench.probe("b").eval("daemonise()");
    workbench.press("p");
    workbench.wait_for("paused");
    let started = workbench.process().descendants();
    assert!(started.len() > 2, "{started:?}");
    started
}

fn nothing_outlives_a_kill(project: Project) {
    let project = project.with_probes(&["a", "b"], &[]);
    let workbench = project.workbench();
    let started = busy(&workbench);
    workbench.process().signal(SIGKILL);
    wait_until_gone(&started);
}

fn nothing_outlives_the_terminal(project: Project) {
    let project = project.with_probes(&["a", "b"], &[]);
    // Only a controlling terminal sends SIGHUP when it closes.
    for wrapper in [&["setsid", "--ctty"][..], &["setsid"]] {
        let mut workbench = Terminal::open(project.amber_under(wrapper, &["tui"]), 160, 48);
        let started = busy(&workbench);
        workbench.hang_up();
        workbench.wait_for_exit();
        wait_until_gone(&started);
    }
}

#[test]
fn programs_that_ignore_sigterm_are_killed_after_the_grace_period() {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    project.edit("probe.py", "SIGTERM, on_term", "SIGTERM, signal.SIG_IGN");
    let mut workbench = project.workbench();
    let started = busy(&workbench);
    workbench.process().signal(SIGTERM);
    assert!(workbench.wait_for_exit().success());
    wait_until_gone(&started);
    workbench.wait_until_restored();
}

#[test]
#[ignore = "needs bwrap"]
fn a_folder_too_crowded_for_bwrap_is_confined_all_the_same() {
    let project = project("bwrap", User::Current).with_probes(&["a"], &[]);
    project.write(".env", "PASSWORD=hunter2\n");
    for number in 0..4000 {
        std::fs::create_dir(project.root().join(format!("folder-{number}"))).unwrap();
    }
    let workbench = project.workbench();
    let seen = "[os.path.exists(sys.path[0] + name) for name in ('/folder-3999', '/.env')]";
    assert_eq!(workbench.probe("a").eval(seen), "[True, False]");
}
