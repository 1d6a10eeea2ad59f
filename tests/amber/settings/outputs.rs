//! A compiled output honours a setting, or says by name that it does not.

use std::process::Command;

use super::*;
use crate::harness::{Background, Probe, finish, free_address};

const FOR_IMAGES: [&str; 2] = ["--compose", "--kubernetes"];
const FOR_ANY: [&str; 3] = ["--output", "--bundle", "--run-plan"];

fn compile(project: &Project, flags: &[&str]) -> String {
    let folder = tempfile::tempdir_in(project.root()).unwrap().keep();
    let outputs = flags.iter();
    let outputs = Vec::from_iter(outputs.map(|f| format!("{f}={}/out{f}", folder.display())));
    let args = ["compile", "."].into_iter();
    remarks(
        project,
        &Vec::from_iter(args.chain(outputs.iter().map(|o| &**o))),
    )
}

#[test]
fn what_a_container_cannot_have_is_named_once_by_every_output() {
    let keys = json!({ "entrypoint": "a", "cwd": "src", "reads": "x", "writes": "y" });
    let project = image_with(keys);
    let all = [&FOR_IMAGES[..], &FOR_ANY].concat();
    for flags in all.chunks(1).chain([&all[..]]) {
        let said = compile(&project, flags);
        for key in ["cwd", "reads", "writes"] {
            let warning = format!("/a is a container, so its `{key}` is not honoured");
            assert_eq!(said.matches(&warning).count(), 1, "{flags:?}\n{said}");
        }
    }
    for lint in ["warnings", "settings::not_honoured"] {
        fail(&project, &["check", ".", "-D", lint]);
        fail(
            &project,
            &["compile", ".", "-D", lint, "--compose", "denied"],
        );
        assert!(!project.root().join("denied").exists());
    }
}

#[test]
fn a_lost_entrypoint_draws_one_warning() {
    let project = image_with(json!({ "command": "serve" }));
    for flags in FOR_IMAGES.chunks(1).chain([&FOR_IMAGES[..]]) {
        let said = compile(&project, flags);
        assert_has(
            &said,
            "the `command` of /a runs without its image's ENTRYPOINT",
        );
        assert_eq!(said.matches("warning:").count(), 1, "{said}");
    }
    assert_eq!(compile(&project, &FOR_ANY), "");
    let project = image_with(json!({ "entrypoint": "init", "command": "serve" }));
    assert_eq!(compile(&project, &FOR_IMAGES), "");
}

#[test]
fn what_a_vm_cannot_have_is_named() {
    let vm = json!({
        "image": "./a.qcow2", "cpus": 1, "memory_mib": 256,
        "network": { "endpoints": [{ "name": "main", "port": 80 }] },
    });
    let project = probe_with(json!({
        "vm": vm, "path": null, "args": null, "env": null, "network": null,
        "cwd": "/a", "reads": "x", "writes": "y", "env_file": "z",
        "stop": { "signal": "INT", "grace": "1m" },
    }));
    let said = compile(&project, &["--vm"]);
    for key in ["cwd", "reads", "writes", "env_file", "stop.signal"] {
        assert_has(&said, &format!("/a is a VM, so its `{key}` is not"));
    }
    assert_eq!(said.matches("warning:").count(), 5, "{said}");
}

#[test]
fn no_value_of_an_env_file_reaches_an_output() {
    let image = image_with(json!({ "entrypoint": "a", "env_file": "app.env" }));
    let direct = probe_with(json!({ "env_file": "app.env" }));
    for (project, flags) in [(&image, &FOR_IMAGES[..]), (&direct, &["--direct"])] {
        project.write("app.env", "COLOUR=heliotrope-73");
        let said = compile(project, &[flags, &FOR_ANY].concat());
        let warnings = said.matches("does not honour the `env_file` of /a").count();
        assert_eq!(warnings, usize::from(flags == FOR_IMAGES), "{said}");
        let mut grep = Command::new("grep");
        let found = finish(
            grep.args(["-rIl", "heliotrope-73"])
                .current_dir(project.root()),
        );
        assert_eq!(found.stdout, "app.env\n");
    }
}

#[test]
fn settings_of_the_workbench_stay_out_of_outputs_which_say_so() {
    let project = image_with(json!({ "entrypoint": "a" }));
    succeed(&project, &["compile", ".", "-o", "before.json"]);
    let file = "{ components: { '/*': { direct: 'a', writes: '.', watch: [] } }, exports: { a: { port: 8000 } } }";
    project.write("workbench.json5", file);
    let said = remarks(
        &project,
        &["compile", ".", "-Dwarnings", "-o", "after.json"],
    );
    assert_has(
        &said,
        "lacks `direct` of /*, `writes` of /*, `exports.a.port`",
    );
    assert_eq!(project.read("after.json"), project.read("before.json"));
    assert_eq!(compile(&project, &["--dot"]), "");
}

#[test]
fn a_direct_output_runs_a_command_with_its_settings() {
    let project = probe_with(json!({
        "command": "python3 ../probe.py 'two words'", "path": null, "args": null,
        "cwd": "src", "writes": "src/data", "env_file": "app.env",
    }));
    project.write("src/note.txt", "kept");
    assert_eq!(remarks(&project, &["compile", ".", "--direct", "out"]), "");
    project.write("app.env", "COLOUR=red");
    let address = free_address();
    let export = format!("--export=a={address}");
    let _proxy = Background::ready(&mut project.amber(&["proxy", "out", &export]));
    let run = Background::start(&mut project.amber(&["run", "out"]));
    let a = Probe::at(format!("http://{address}"));
    assert_eq!(a.eval("sys.argv[1:]"), "['two words']");
    assert_eq!(
        a.eval("read('note.txt'), os.getenv('COLOUR')"),
        "('kept', 'red')"
    );
    assert_eq!(a.eval("write('note.txt', 'lost')"), "EROFS");
    a.eval("write('data/new.txt', 'made')");
    assert_eq!(project.read("src/data/new.txt"), "made");
    assert_eq!(run.end_by(nix::sys::signal::SIGTERM), Some(0));
}

#[test]
fn a_command_is_refused_by_the_outputs_of_other_sites() {
    let project = probe_with(json!({ "command": "serve", "path": null, "args": null }));
    let said = fail(&project, &["compile", ".", "--compose", "out"]);
    assert_has(&said, "/a has `command` and no `image`");
}
