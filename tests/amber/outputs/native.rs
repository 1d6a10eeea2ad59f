//! Direct and VM outputs, and run plans.

use std::process::Stdio;

use nix::sys::signal::SIGTERM;
use serde_json::Value;

use super::*;
use crate::harness::{Background, Process, request, try_request, wait_until};

#[test]
fn a_direct_output_runs_in_the_foreground_and_keeps_its_storage() {
    let project = shop().with_env("AMBER_CONFIG_TOKEN", AWKWARD);
    compile(&project, "--direct", "out");
    for manifest in ["scenario.json5", "front.json5"] {
        std::fs::remove_file(project.root().join(manifest)).unwrap();
    }
    let (flags, urls) = shop_exports();
    let slot = format!(
        "--slot=outside={}",
        serve_text("127.0.0.1", "from the host")
    );
    let _proxy = Background::ready(project.amber(&["proxy", "out", &slot]).args(flags));
    assert_eq!(request("GET", &urls[0], "").status, 502);

    let start = || {
        let mut run = project.amber(&["run", "out"]);
        let run = run
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        (run, urls.clone().map(Probe::at))
    };
    let (mut run, probes) = start();
    check_shop(&probes);
    let [front, back, _] = &probes;
    assert_eq!(front.eval("read('/etc/shop/token')"), AWKWARD);
    assert_eq!(outside(front), "from the host");
    assert!(refusal(&mut project.amber(&["run", "out"])).contains("running already"));
    assert!(refusal(&mut project.amber(&["run", "out", "--detach"])).contains("foreground"));
    assert_eq!(output_of(&mut project.amber(&["ps"])), "no active runs");
    back.eval("write('/data/kept', 'yes')");
    Process::with_id(run.id()).unwrap().signal(SIGTERM);
    assert!(run.wait().unwrap().success());
    assert!(project.root().join(".out.amber-state/back").is_dir());

    let (run, [_, back, _]) = start();
    assert_eq!(back.eval("read('/data/kept')"), "yes");
    let end = "print('to output'), os.write(2, b'to errors'), os._exit(9)";
    let _ = try_request("POST", &back.url, end);
    let ended = run.wait_with_output().unwrap();
    let [output, errors] = [ended.stdout, ended.stderr].map(|s| String::from_utf8(s).unwrap());
    assert_eq!(ended.status.code(), Some(9), "{errors}");
    assert!(output.contains("[c1-back-program] to output\n") && !output.contains("to errors"));
    assert!(errors.contains("[c1-back-program] to errors\n"), "{errors}");
    wait_until("the proxy to stand in again", || {
        try_request("GET", &urls[0], "").is_ok_and(|reply| reply.status == 502)
    });
}

#[test]
fn a_run_plan_starts_a_managed_run_where_its_placement_says() {
    let project = Project::empty().with_probes(&["a", "b"], &[]);
    let placement = json!({
        "schema": "amber.run.placement",
        "version": 1,
        "sites": { "one": { "kind": "direct" }, "two": { "kind": "direct" } },
        "defaults": { "path": "one" },
        "components": { "/b": "two" },
    });
    project.write_json("placement.json5", &placement);
    let placed = ["compile", ".", "--placement", "placement.json5"];
    assert!(refusal(project.amber(&placed).args(["--direct", "out"])).contains("--run-plan"));
    output_of(project.amber(&placed).args(["--run-plan", "run-plan.json"]));
    let plan: Value = serde_json::from_str(&project.read("run-plan.json")).unwrap();
    assert_eq!(plan["startup_waves"], json!([["two"], ["one"]]));
    project.write("scenario.json5", "not read");
    let again = ["run", "run-plan.json", "--placement", "placement.json5"];
    assert!(refusal(&mut project.amber(&again)).contains("--placement"));

    let (run, address) = (project.detached(&[]), free_address());
    let export = format!("--export=b={address}");
    let _proxy = Background::ready(&mut project.amber(&["proxy", &run.id, &export]));
    let caller = Probe::at(format!("http://{address}")).eval("self.headers['x-amber-peer-id']");
    assert_eq!(caller, "/site/two/router");
}

#[test]
fn a_vm_output_is_started_by_its_script_and_one_of_the_reference_is_refused() {
    let project = Project::empty();
    let mut manifest = crate::harness::probe_manifest("guest", 80);
    let network = manifest["program"]["network"].take();
    let vm = json!({ "image": "./gone.qcow2", "cpus": 1, "memory_mib": 256, "network": network });
    manifest["program"] = json!({ "vm": vm });
    project.write_json("scenario.json5", &manifest);
    compile(&project, "--vm", "out");
    let folder = Path::new(env!("CARGO_BIN_EXE_amber")).parent().unwrap();
    let mut script = Command::new(project.root().join("out/run.sh"));
    let said = refusal(script.env("PATH", format!("{}:/usr/bin:/bin", folder.display())));
    assert!(said.contains("/ cannot start"), "{said}");

    project.write(
        "out/vm-plan.json",
        r#"{ "version": "1", "components": [] }"#,
    );
    assert!(refusal(&mut project.amber(&["run", "out"])).contains("compile it again"));
}
