//! What a program finds in its container.

use serde_json::json;

use super::{chain, wait_for_why, why};
use crate::harness::{Docker, Project, User, output_of, wait_until};

fn mount_config(project: &Project, value: &str, paths: &[&str]) {
    let schema = json!({
        "type": "object",
        "properties": { "key": { "type": "string", "secret": true } },
        "required": ["key"],
    });
    project.edit_json("a.json5", |a| {
        let mount = |path| json!({ "path": path, "from": "config.key" });
        a["config_schema"] = schema.clone();
        a["program"]["mounts"] = paths.iter().map(mount).collect();
    });
    project.edit_json("scenario.json5", |root| {
        root["config_schema"] = schema;
        root["components"]["a"] =
            json!({ "manifest": "./a.json5", "config": { "key": "${config.key}" } });
    });
    project.write(".env", &format!("AMBER_CONFIG_KEY='{value}'"));
}

#[test]
#[ignore = "needs Docker"]
fn it_has_no_privilege_and_cannot_get_at_its_companion() {
    let docker = Docker::shared();
    let project = chain(&docker, &["a"]);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    for process in ["self", "1"] {
        let status = a.eval(&format!("read('/proc/{process}/status')"));
        for line in ["CapPrm:\t0000000000000000", "NoNewPrivs:\t1"] {
            assert!(status.contains(line), "{status}");
        }
    }
    assert_eq!(a.eval("os.listdir('/proc/1/root/')"), "EACCES");
    assert_eq!(a.eval("os.listdir('/rendezvous')"), "ENOENT");
    assert_eq!(a.eval("write('/scratch', '')"), "written");
    assert_eq!(a.eval("os.chown('/scratch', 1, 1)"), "EPERM");
    assert_eq!(a.eval("os.environ['AMBER_COMPONENT_MONIKER']"), "/a");

    let id = a.eval("os.environ['AMBER_SCENARIO_RUN_ID']");
    let of_project = format!("label=com.docker.compose.project=amber_{id}_compose_local");
    let service = r#"{{.Label "com.docker.compose.service"}} {{.Ports}}"#;
    let services = docker.run(&["ps", "-f", &of_project, "--format", service]);
    assert_eq!(
        Vec::from_iter(services.split_whitespace()),
        ["c1-a", "c1-a-net"]
    );

    a.eval("globals().update(BALLAST=b'x' * 300 * 2**20)");
    workbench.wait_to_find("its memory", |screen| {
        let used = screen.split_once(" MB")?.0.rsplit(' ').next()?;
        used.parse::<u32>().ok().filter(|&used| used >= 300)
    });
}

#[test]
#[ignore = "needs Docker"]
fn output_shows_at_once_whatever_its_bytes_and_secrets_are_masked() {
    let project = chain(&Docker::shared(), &["a"]);
    mount_config(&project, "first-half\nsecond-half", &["/key"]);
    let workbench = project.workbench();
    let a = workbench.probe("a");
    workbench.wait_for("a is listening");
    a.eval(r"os.write(1, b'\1\0\0\0no newline')");
    workbench.wait_for("no newline");
    a.eval("print('<' + read('/key') + '>', file=sys.stderr)");
    workbench.wait_for("<********>");
    assert!(!why(&project, "/a").contains("-half"));
}

#[test]
#[ignore = "needs Docker"]
fn a_terminal_takes_every_key() {
    let project = chain(&Docker::shared(), &["a"]);
    project.write(
        "workbench.json5",
        r#"{ components: { "/a": { terminal: true } } }"#,
    );
    let workbench = project.workbench();
    let a = workbench.probe("a");
    workbench.press("i");
    workbench.press("hello\x10\r");
    assert_eq!(a.eval("repr(input())"), r"'hello\x10'");

    let columns = || {
        a.eval("os.get_terminal_size().columns")
            .parse::<u16>()
            .unwrap()
    };
    wait_until("a size", || columns() > 80);
    workbench.resize(80, 24);
    wait_until("a smaller size", || columns() < 80);
}

#[test]
#[ignore = "needs Docker"]
fn an_images_user_environment_folder_and_stop_signal_hold_but_not_its_command() {
    let docker = Docker::shared();
    let project = chain(&docker, &["a"]);
    let _tidy = docker.forget_storage(&project);
    let dockerfile = format!(
        "FROM {}\nRUN mkdir /data && echo seeded >/data/notes && chown -R 1234 /data\n\
         ENV FROM_IMAGE=kept NAME=overridden\nUSER 1234\nWORKDIR /usr\nSTOPSIGNAL SIGUSR1\n\
         ENTRYPOINT [\"false\"]\nCMD [\"extra\"]\n",
        crate::harness::test_image()
    );
    project.write("image/Dockerfile", &dockerfile);
    let image = super::Image::build(&docker, project.root().join("image"));
    mount_config(
        &project,
        "pa$$word",
        &["/etc/key", "/new/folder/key", "/data/key"],
    );
    project.edit_json("a.json5", |a| {
        a["resources"]["data"] = json!({ "kind": "storage" });
        a["program"]["image"] = json!(image.name);
        let mounts = a["program"]["mounts"].as_array_mut().unwrap();
        mounts.push(json!({ "path": "/data", "from": "resources.data" }));
    });
    let handler = "signal.signal(signal.SIGUSR1, lambda *_: sys.exit('told by SIGUSR1'))";
    project.edit(
        "probe.py",
        "signal.signal(",
        &format!("{handler}\nsignal.signal("),
    );
    let workbench = project.workbench();
    let a = workbench.probe("a");

    assert_eq!(
        a.eval("os.getuid(), os.getcwd(), sys.argv"),
        "(1234, '/usr', ['-c'])"
    );
    assert_eq!(
        a.eval("os.environ['FROM_IMAGE'] + os.environ['NAME']"),
        "kepta"
    );
    for file in ["/etc/key", "/new/folder/key", "/data/key"] {
        assert_eq!(a.eval(&format!("read({file:?})")), "pa$$word");
    }
    assert_eq!(a.eval("os.path.exists('/etc/passwd')"), "True");
    assert_eq!(
        a.eval("note('more') and read('/data/notes')"),
        "seeded\nmore "
    );
    workbench.press("x");
    wait_for_why(&project, "/a", "told by SIGUSR1");
}

#[test]
#[ignore = "needs Docker, and root to change user"]
fn an_ordinary_user_with_access_to_the_engine_runs_containers() {
    let relay = super::engine::Relay::to(&Docker::shared());
    let project = chain(&relay.docker, &["a"]).run_by(User::Ordinary);
    mount_config(&project, "readable", &["/key"]);
    let report = output_of(&mut project.amber(&["doctor"]));
    assert!(report.contains("(API 1."), "{report}");
    let workbench = project.workbench();
    assert_eq!(workbench.probe("a").eval("read('/key')"), "readable");
}
