//! `run`, `attach`, `proxy`, `ps`, `logs` and `stop`.

use super::*;
use crate::harness::{assert_gone, wait_until};

#[test]
fn twenty_runs_started_at_once_all_come_up() {
    let project = Project::empty().with_probes(&["a"], &[]);
    let runs: Vec<Detached> = std::thread::scope(|scope| {
        let starts = [(); 20].map(|()| scope.spawn(|| project.detached(&[])));
        starts.map(|start| start.join().unwrap()).into()
    });
    assert_eq!(succeed(&project, &["ps"]).lines().count(), 21);
    for run in &runs {
        let (_attach, a) = run.probe("a");
        assert_eq!(a.eval("os.environ['AMBER_SCENARIO_RUN_ID']"), run.id);
    }
    assert_eq!(ask(&project, &["status"])["reason"], "ambiguous_run");
}

#[test]
fn on_a_terminal_it_stays_follows_traffic_and_leaves_nothing() {
    let project = pair();
    let mut terminal = project.in_terminal(&["run", "."], 160, 40);
    terminal.wait_for("Interactions");
    let url = terminal.url_after("  a [http]: ");
    assert_eq!(Probe::at(url).eval("call('next', '6 * 7')"), "42");
    terminal.wait_for("@next->api");
    let processes = terminal.process().descendants();
    terminal.press("\x03");
    assert!(terminal.wait_for_exit().success());
    assert_gone(&processes);
    assert_eq!(run_roots(&project), 0);
}

#[test]
fn a_failed_start_shows_the_last_lines_and_stops_the_rest() {
    let project = pair();
    project.edit_json("a.json5", |a| {
        a["program"]["path"] = json!("/bin/sh");
        a["program"]["args"] = json!(["-c", "echo first; printf 'no database'; exit 3"]);
    });
    let error = fail(&project, &["run", "."]);
    for part in ["/a exited with code 3", "first", "no database"] {
        assert_has(&error, part);
    }
    assert_eq!(run_roots(&project), 0);
}

#[test]
fn a_slow_start_tells_its_progress_and_ends_with_its_command() {
    let project = pair();
    project.set_env("b", "GATE", "never");
    let mut start = project
        .amber(&["run", "."])
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut progress = BufReader::new(start.stderr.take().unwrap()).lines();
    assert!(progress.any(|line| line.unwrap().starts_with("/b starting")));
    assert_has(&succeed(&project, &["why", "a"]), "/a: waiting on /b");
    start.kill().and_then(|()| start.wait()).unwrap();
    wait_until("the run to go", || run_roots(&project) == 0);
}

#[test]
fn what_cannot_run_is_refused_before_anything_starts() {
    let project = pair();
    project.write(
        "plan.json",
        r#"{ "schema": "amber.run.plan", "version": 3 }"#,
    );
    project.write("out/compose.yaml", "services: {}");
    project.write(
        "empty.json5",
        "{ manifest_version: '0.4.0', components: { a: './a.json5' } }",
    );
    project.edit("b.json5", "./probe.py", "python3");
    for (args, cause) in [
        ("plan.json", "is a run plan"),
        ("out", "docker compose up"),
        ("gone.json5", "does not exist"),
        (".", "/b cannot start: `python3` is a bare name"),
        (". --detach --emit-env-file -", "exclude each other"),
        (
            ". --dry-run --emit-launch-bundle out",
            "-Z unstable-options",
        ),
        (". --observability loud", "OTLP"),
        (". --placement gone.json5", "cannot read"),
    ] {
        let args = Vec::from_iter(["run"].into_iter().chain(args.split(' ')));
        assert_has(&fail(&project, &args), cause);
    }
    project.edit("empty.json5", "./a.json5", "./b.json5");
    assert_has(
        &fail(&project, &["run", "empty.json5"]),
        "bound or exported",
    );
    assert!(!project.root().join(".amber-runs").exists());
}

#[test]
fn scenario_ir_runs_like_its_manifest() {
    let project = pair();
    succeed(&project, &["compile", ".", "-o", "ir.json"]);
    let from_ir = Detached::from_output(&project, &succeed(&project, &["run", "ir.json"]));
    let _from_manifest = project.detached(&[]);
    let (_attach, a) = from_ir.probe("a");
    assert_eq!(a.eval("call('next', 'os.environ[\"NAME\"]')"), "b");
    let runs = &ask(&project, &["ps"])["runs"];
    assert_eq!(runs[0]["mesh_scope"], runs[1]["mesh_scope"]);
}

#[test]
fn storage_lasts_only_with_persist_and_serves_one_run_at_a_time() {
    let project = pair();
    project.add_storage("b");
    let eval = |flags: &[&str], expression| {
        let run = project.detached(flags);
        let (_attach, b) = run.probe("b");
        b.eval(expression)
    };
    eval(&["--persist", "shop"], "write('/data/x', 'kept')");
    assert_eq!(eval(&["--persist", "shop"], "read('/data/x')"), "kept");
    assert_eq!(eval(&[], "read('/data/x')"), "ENOENT");
    let holder = project.detached(&["--persist", "shop"]);
    assert_has(
        &fail(&project, &["run", ".", "--persist", "shop"]),
        &holder.id,
    );
    assert_has(
        &fail(&project, &["run", ".", "--persist", "../x"]),
        "cannot name storage",
    );
}

#[test]
fn proxy_serves_a_slot_for_as_long_as_it_runs() {
    let (project, outside) = (with_inputs(), pair());
    project.write(".env", "AMBER_CONFIG_DB__KEY=hunter2\nAMBER_CONFIG_SIZE=1");
    let (run, service) = (project.detached(&[]), outside.detached(&[]));
    let ((_attach, a), (_open, b)) = (run.probe("a"), service.probe("b"));
    let (call, birth) = ("call('outside', '6 * 7')", a.birth());
    assert_has(&a.eval(call), "503");

    let slot = format!("outside={}", b.url.trim_start_matches("http://"));
    let mut proxy = Background::start(&mut project.amber(&["proxy", &run.id, "--slot", &slot]));
    assert_eq!(proxy.after("slot outside -> "), b.url);
    wait_until("the slot to answer", || a.eval(call) == "42");
    assert_eq!(proxy.end_by(Signal::SIGINT), Some(0));
    wait_until("the slot to close", || a.eval(call).contains("503"));
    assert_eq!(a.birth(), birth);
}

#[test]
fn proxy_opens_one_export_at_several_addresses() {
    let project = pair();
    let run = project.detached(&[]);
    let [first, second] = [(); 2].map(|()| format!("--export=b={}", free_address()));
    let mut proxy = Background::start(&mut project.amber(&["proxy", &run.id, &first, &second]));
    for url in [(); 2].map(|()| proxy.after("export b -> ")) {
        assert_eq!(Probe::at(url).eval("6 * 7"), "42");
    }
    let status = ask(&project, &["status"]);
    assert_eq!(status["exports"].as_array().unwrap().len(), 2);
}

#[test]
fn proxy_names_what_is_wrong_with_a_binding() {
    let project = pair();
    let run = project.detached(&[]);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = listener.local_addr().unwrap().to_string();
    for (flag, value, cause) in [
        ("--export", &*format!("a={taken}"), &*taken),
        ("--export", "c=127.0.0.1:1", "no export `c`; it has a, b"),
        ("--export", "a=localhost:80", "IP address"),
        ("--export", "a=127.0.0.1:0", "above 0"),
        ("--slot", "x=127.0.0.1:1", "no external slot `x`"),
        ("--site", "direct_local", "nothing to connect"),
    ] {
        assert_has(&fail(&project, &["proxy", &run.id, flag, value]), cause);
    }
}

#[test]
fn following_logs_ends_with_the_run() {
    let project = pair();
    let run = project.detached(&[]);
    assert_eq!(succeed(&project, &["logs", &run.id]), "");
    let mut logs = Background::start(&mut project.amber(&["logs", "-f", "--stdio", &run.id]));
    let (mut attach, b) = run.probe("b");
    b.eval("print('\\x1b[2J\\x1b[31mlater')");
    assert_eq!(logs.after("[/b] la"), "ter");
    succeed(
        &project,
        &["stop", run.root.join("receipt.json").to_str().unwrap()],
    );
    assert_eq!((logs.wait(), attach.wait()), (Some(0), Some(0)));
    assert_has(&fail(&project, &["logs", "run-0-0"]), "no run `run-0-0`");
}

#[test]
fn a_save_leaves_a_detached_run_alone_until_a_workbench_releases_it() {
    let project = pair();
    let run = project.detached(&[]);
    project.set_env("b", "NEW", "1");
    let workbench = project.in_terminal(&["tui", &run.id], 160, 48);
    let b = workbench.probe("b");
    wait_until("the save to be seen", || {
        ask(&project, &["status"])["pending_save"] == true
    });
    assert_eq!(b.eval("os.getenv('NEW')"), "None");
    workbench.press("h");
    wait_until("the save to apply", || b.eval("os.getenv('NEW')") == "1");
}

#[test]
fn a_workbench_attaches_by_the_run_root() {
    let project = pair();
    let run = project.detached(&[]);
    let workbench = project.in_terminal(&["tui", run.root.to_str().unwrap()], 160, 48);
    workbench.wait_for("attached");
}

#[test]
fn a_bundle_runs_and_observability_can_be_off() {
    let project = Project::empty().with_probes(&["a"], &[]);
    let script = project.root().join("probe.py");
    project.edit_json("a.json5", |a| a["program"]["path"] = json!(script));
    succeed(&project, &["compile", ".", "--bundle", "packed"]);
    let started = succeed(&project, &["run", "packed", "--observability", "off"]);
    let run = Detached::from_output(&project, &started);
    let (_attach, a) = run.probe("a");
    assert_eq!(a.eval("6 * 7"), "42");
    succeed(&project, &["stop", &run.id]);
    assert_eq!(succeed(&project, &["logs", &run.id]), "");
}
