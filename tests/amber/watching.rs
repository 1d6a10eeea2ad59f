//! The many ways in which files change under a workbench.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::harness::{Background, Probe, Project, Terminal, ask, free_address, wait_until};
use crate::headless::with_inputs;

fn two_probes() -> Project {
    Project::empty().with_probes(&[], &["a", "b"])
}

fn with_value(project: &Project, name: &str, value: &str) -> String {
    let text = project.read(&format!("{name}.json5"));
    let mut manifest: serde_json::Value = serde_json::from_str(&text).unwrap();
    manifest["program"]["env"]["VALUE"] = json!(value);
    manifest.to_string()
}

#[track_caller]
fn wait_for_env(probe: &Probe, name: &str, value: &str) {
    wait_until(&format!("{name}={value}"), || {
        probe.eval(&format!("os.getenv('{name}')")) == value
    });
}

/// Changes `/b` and waits for it, so every earlier change has been dealt with too.
#[track_caller]
fn fence(project: &Project, b: &Probe, value: &str) {
    project.write("b.json5", &with_value(project, "b", value));
    wait_for_env(b, "VALUE", value);
}

#[test]
fn every_way_of_saving_is_seen() {
    let project = two_probes();
    let workbench = project.workbench();
    let (a, path) = (workbench.probe("a"), project.root().join("a.json5"));
    let (aside, elsewhere) = (
        path.with_extension("json5~"),
        project.root().join("../real.json5"),
    );
    type Save<'a> = &'a dyn Fn(&str);
    let ways: [(&str, Save); 5] = [
        ("in place", &|text| fs::write(&path, text).unwrap()),
        ("moved aside", &|text| {
            fs::rename(&path, &aside)
                .and_then(|()| fs::write(&path, text))
                .unwrap()
        }),
        ("made a link", &|text| {
            fs::write(&elsewhere, text).unwrap();
            fs::remove_file(&path)
                .and_then(|()| symlink(&elsewhere, &path))
                .unwrap();
        }),
        ("behind the link", &|text| {
            fs::write(&elsewhere, text).unwrap()
        }),
        ("by rename", &|text| _ = project.write("a.json5", text)),
    ];
    for (way, save) in ways {
        save(&with_value(&project, "a", way));
        wait_for_env(&a, "VALUE", way);
    }
    assert_eq!(ask(&project, &["status"])["components"][0]["restarts"], 5);
}

#[test]
fn a_touch_or_an_unchanged_save_restarts_nothing() {
    let project = two_probes();
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    let birth = a.birth();
    for name in ["a.json5", "probe.py"] {
        project.write(name, &project.read(name));
        let file = fs::File::open(project.root().join(name)).unwrap();
        file.set_modified(std::time::SystemTime::now()).unwrap();
    }
    fence(&project, &b, "1");
    assert_eq!(a.birth(), birth);
}

#[test]
fn a_replaced_project_folder_is_followed() {
    let (project, newer) = (two_probes(), two_probes());
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    newer.write("a.json5", &with_value(&newer, "a", "replaced"));
    fs::rename(project.root(), project.root().with_file_name("old")).unwrap();
    fs::rename(newer.root(), project.root()).unwrap();
    wait_for_env(&a, "VALUE", "replaced");
    fence(&project, &b, "still watched");
    assert_eq!(ask(&project, &["status"])["status"], "running");
}

#[test]
fn a_pattern_sees_files_in_folders_that_appear_later() {
    let project = two_probes();
    project.write(
        "workbench.json5",
        "{ components: { '/a': { watch: ['lib/**/*.py'] } } }",
    );
    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    workbench.wait_for("no file matches this pattern");
    for text in ["made", "changed"] {
        let birth = a.birth();
        project.write("lib/deep/module.py", text);
        a.wait_for_rebirth(&birth);
    }
    assert_eq!(ask(&project, &["why", "/a"])["restart_reason"], "module.py");
    let birth = a.birth();
    project
        .write("lib/deep/notes.txt", "no match")
        .write("lib/.#module.py", "an editor's");
    fence(&project, &b, "1");
    assert_eq!(a.birth(), birth);
}

#[test]
fn folders_beside_the_manifest_are_not_watched() {
    let project = two_probes();
    for number in 0..2000 {
        fs::create_dir_all(project.root().join(format!("vendor/{number}"))).unwrap();
    }
    let workbench = project.workbench();
    fence(&project, &workbench.probe("b"), "1");
    let descriptors = fs::read_dir(format!("/proc/{}/fdinfo", workbench.process().pid)).unwrap();
    let info: String = descriptors
        .flatten()
        .flat_map(|fd| fs::read_to_string(fd.path()))
        .collect();
    assert_eq!(
        info.matches("inotify wd:").count(),
        2,
        "the project's folder and its parent"
    );
}

#[test]
fn at_the_inotify_limit_it_says_so_and_polls() {
    for limit in ["watches", "instances"] {
        let project = two_probes();
        let lower =
            format!("echo 0 > /proc/sys/user/max_inotify_{limit} && exec setsid --ctty \"$@\"");
        let wrapper = ["unshare", "--map-root-user", "sh", "-c", &lower, "-"];
        let workbench = Terminal::open(project.amber_under(&wrapper, &["tui"]), 200, 48);
        let b = workbench.probe("b");
        let journal = ask(&project, &["ps"])["runs"][0]["run_id"].clone();
        let journal = format!(
            ".amber-runs/runs/{}/journal/lifecycle.ndjson",
            journal.as_str().unwrap()
        );
        let warning = format!("fs.inotify.max_user_{limit}");
        wait_until(&warning, || project.read(&journal).contains(&warning));
        for value in ["1", "2"] {
            fence(&project, &b, value);
        }
    }
}

#[test]
fn a_project_that_is_broken_from_the_start_opens_and_runs_once_mended() {
    let project = two_probes();
    let good = project.read("a.json5");
    fs::remove_file(project.root().join("a.json5")).unwrap();
    let workbench = project.workbench();
    workbench.wait_for("scenario.json5:");
    project.write("a.json5", &good);
    assert_eq!(workbench.probe("a").eval("os.environ['NAME']"), "a");
}

#[test]
fn inputs_are_live_and_losing_one_disturbs_nothing() {
    let project = with_inputs();
    project.write(
        ".env",
        "AMBER_CONFIG_SIZE=1\nAMBER_CONFIG_FILE_DB__KEY=key.txt\n",
    );
    project.write("key.txt", "first");
    let workbench = project.workbench();
    let a = workbench.probe("a");
    project.write("key.txt", "second");
    wait_for_env(&a, "KEY", "second");
    let birth = a.birth();
    project.edit(".env", "SIZE=1", "SIZE=");
    wait_until("the loss to be seen", || {
        ask(&project, &["status"])["missing_inputs"][0]["name"] == "config.size"
    });
    assert_eq!(a.birth(), birth);
    project.edit(".env", "SIZE=", "SIZE=2");
    wait_for_env(&a, "SIZE", "2");
}

#[test]
fn an_export_returns_to_its_port_unless_that_is_taken() {
    let project = two_probes();
    // Far from the ports that other tests' workbenches are taking and leaving.
    let held = TcpListener::bind("127.0.0.1:0").unwrap();
    let (taken, free) = (held.local_addr().unwrap().port(), free_address());
    let free: u16 = free.rsplit(':').next().unwrap().parse().unwrap();
    let memory = ".amber-runs/workbench/workbench.json";
    let first = project.workbench().export_url("a");
    project.edit_json(memory, |memory| {
        assert_eq!(format!("http://127.0.0.1:{}", memory["ports"]["a"]), first);
        memory["ports"] = json!({ "a": free, "b": taken });
    });
    let workbench = project.workbench();
    assert_eq!(workbench.probe("a").url, format!("http://127.0.0.1:{free}"));
    assert_ne!(
        workbench.probe("b").url,
        format!("http://127.0.0.1:{taken}")
    );
}

#[test]
fn projects_opened_from_one_folder_keep_separate_storage() {
    let project = Project::empty().with_probes(&[], &["a"]);
    project.add_storage("a");
    project.write("other.json5", &project.read("scenario.json5"));
    let open = |target| project.in_terminal(&["tui", target], 160, 48);
    let first = open(".");
    first.probe("a").eval("write('/data/x', 'first')");
    assert_eq!(
        open("other.json5").probe("a").eval("read('/data/x')"),
        "ENOENT"
    );
    drop(first);
    assert_eq!(open(".").probe("a").eval("read('/data/x')"), "first");
}

#[test]
fn a_remote_manifest_is_fetched_again_only_on_request() {
    let (project, server) = (two_probes(), Project::empty());
    let script = project.root().join("probe.py");
    project.edit_json("a.json5", |a| a["program"]["path"] = json!(script));
    server.write("a.json5", &with_value(&project, "a", "first"));
    let serve = "import http.server as h; s = h.HTTPServer(('127.0.0.1', 0), h.SimpleHTTPRequestHandler); \
                 print(s.server_port, flush=True); s.serve_forever()";
    let mut python = Command::new("python3");
    python.args(["-c", serve]).current_dir(server.root());
    let mut serving = Background::start(python.stderr(Stdio::null()));
    let port = serving.line();
    let url = format!("http://127.0.0.1:{port}/a.json5");
    project.edit("scenario.json5", "./a.json5", &url);

    let workbench = project.workbench();
    let (a, b) = (workbench.probe("a"), workbench.probe("b"));
    server.edit("a.json5", "first", "second");
    fence(&project, &b, "1");
    assert_eq!(a.eval("os.getenv('VALUE')"), "first");
    workbench.press(":remote");
    workbench.wait_for("remote manifests");
    workbench.press("\r");
    wait_for_env(&a, "VALUE", "second");
}
