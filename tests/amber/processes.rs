//! Programs start and stop as in a shell. The tests of outputs and pods share these checks.

use serde_json::json;

use crate::harness::{
    Docker, Image, Probe, Project, eventually, output_of, test_image, wait_until,
};

/// It dies of the stop signal at once, and has `$0` as its server's source.
const WRAPPER: [&str; 3] = ["/bin/sh", "-c", "python3 -c \"$0\"; exit $?"];

/// Puts a probe behind a shell and on `::1` alone, and has it take its time over `signal`.
pub fn wrap(project: &Project, name: &str, signal: &str) {
    let slowly = format!("signal.{signal}, lambda *_: time.sleep(0.5) or on_term()");
    let on_ipv6 = "Server.address_family = socket.AF_INET6\nserver = Server(('::1'";
    let source = (project.read("probe.py"))
        .replace("signal.SIGTERM, on_term", &slowly)
        .replace("server = Server((\"0.0.0.0\"", on_ipv6);
    project.edit_json(&format!("{name}.json5"), |manifest| {
        manifest["manifest_version"] = json!("0.5.0");
        let program = &mut manifest["program"];
        program["env"]["GATE"] = json!("/");
        if program["image"].is_null() {
            program["path"] = json!(WRAPPER[0]);
            program["args"] = json!([WRAPPER[1], WRAPPER[2], source]);
        } else {
            program["entrypoint"] = json!(WRAPPER);
            program["command"] = json!([source]);
            program["cwd"] = json!("/usr/share");
        }
        if signal != "SIGTERM" {
            program["stop"] = json!({ "signal": signal, "grace": "20s" });
        }
    });
}

pub fn check_nothing_waits_for_keys(probe: &Probe) {
    assert_eq!(probe.eval("shell('read answer || echo ended')"), "ended");
    // Where a password is asked for.
    assert_eq!(probe.eval("open('/dev/tty')"), "ENXIO");
    assert_eq!(probe.eval("os.environ['PAGER']"), "cat");
}

pub fn check_wrapped_container(probe: &Probe) {
    check_nothing_waits_for_keys(probe);
    assert_eq!(probe.eval("os.getcwd()"), "/usr/share");
}

/// Waits until a probe has noted its shutdown in the storage of `keeper`.
#[track_caller]
pub fn wait_for_notes(keeper: &Probe, notes: &str) {
    eventually(|| match keeper.eval("read('/data/notes')") {
        found if found == notes => Ok(()),
        found => Err(found),
    });
}

fn why(project: &Project, moniker: &str) -> String {
    output_of(&mut project.amber(&["why", moniker]))
}

/// `a` and `b` are wrapped, and call `keeper`.
fn probes() -> Project {
    let project = Project::empty().with_probes(&["a", "b", "keeper"], &[]);
    project.add_storage("keeper");
    project
}

fn behaves_as_in_a_shell(project: &Project) {
    wrap(project, "a", "SIGTERM");
    wrap(project, "b", "SIGUSR2");
    let hurried = r#"{ components: { "/keeper": { stop: { grace: "200ms" } } } }"#;
    project.write("workbench.json5", hurried);
    let workbench = project.workbench();
    let [a, b, keeper] = ["a", "b", "keeper"].map(|name| workbench.probe(name));
    check_nothing_waits_for_keys(&a);
    let restart = |moniker| output_of(&mut project.amber(&["restart", moniker]));

    for (probe, moniker, notes) in [(&a, "/a", "a "), (&b, "/b", "a b ")] {
        let birth = probe.birth();
        restart(moniker);
        probe.wait_for_rebirth(&birth);
        wait_for_notes(&keeper, notes);
        assert!(!why(project, moniker).contains("killed"));
    }

    keeper.eval("globals().update(note=lambda _: time.sleep(1000))");
    restart("/keeper");
    wait_until("word of the kill", || {
        why(project, "/keeper").contains("killed, as it had not ended 200ms after being asked")
    });
}

#[test]
fn direct_programs() {
    behaves_as_in_a_shell(&probes());
}

#[test]
#[ignore = "needs Docker"]
fn containers() {
    let docker = Docker::shared();
    let project = probes().using(&docker).in_containers(&["a", "b", "keeper"]);
    let _tidy = docker.forget_storage(&project);
    behaves_as_in_a_shell(&project);
}

#[test]
#[ignore = "needs git, and a pager such as less"]
fn git_prints_its_log_and_goes_on() {
    let project = Project::empty().with_probes(&["a"], &[]);
    let workbench = project.workbench();
    let script = "git init -q; seq 200 | git -c user.name=a -c user.email=a commit -qF- --allow-empty; \
                  git log; echo went $?";
    (workbench.probe("a")).eval(&format!("subprocess.Popen({script:?}, shell=True)"));
    workbench.wait_for("went 0");
}

#[test]
#[ignore = "needs Docker"]
fn a_command_follows_the_images_entrypoint_and_only_the_program_gets_its_preload() {
    let docker = Docker::shared();
    let project = Project::empty().with_probes(&["a"], &[]);
    let project = project.using(&docker).in_containers(&["a"]);
    let dockerfile = format!(
        "FROM {}\nENV LD_PRELOAD=libm.so.6\nENTRYPOINT [\"python3\", \"-c\"]\nCMD [\"exit(9)\"]\n",
        test_image()
    );
    project.write("image/Dockerfile", &dockerfile);
    let image = Image::build(&docker, project.root().join("image"));
    project.edit_json("a.json5", |a| {
        a["manifest_version"] = json!("0.5.0");
        a["program"].as_object_mut().unwrap().remove("entrypoint");
        a["program"]["image"] = json!(image.name);
        a["program"]["command"] = json!([project.read("probe.py"), "two words"]);
        a["program"]["cwd"] = json!("/usr/share");
    });
    let mut workbench = project.workbench();
    let a = workbench.probe("a");
    check_wrapped_container(&a);
    assert_eq!(a.eval("sys.argv"), "['-c', 'two words']");
    assert_eq!(a.eval("os.environ['LD_PRELOAD']"), "libm.so.6");
    let launchers = "'LD_PRELOAD=libm' in read(f'/proc/{os.getppid()}/environ')";
    assert_eq!(a.eval(launchers), "False");

    let copies = || {
        let mut find = std::process::Command::new("find");
        output_of(find.arg(project.root()).args(["-name", "amber-launcher"]))
    };
    assert_ne!(copies(), "");
    workbench.quit();
    assert_eq!(copies(), "");
}
