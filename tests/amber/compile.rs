//! `amber compile` and its outputs.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::check::{SERVER, including};
use crate::harness::{Project, expect};

fn project() -> Project {
    let project = Project::empty();
    project
        .write("src/scenario.json5", &including("'a.json5'"))
        .write("src/a.json5", SERVER);
    project
}

fn listing(project: &Project) -> Vec<String> {
    let entries = fs::read_dir(project.root()).unwrap().flatten();
    let mut names: Vec<_> = entries
        .map(|entry| entry.file_name().into_string().unwrap())
        .collect();
    names.sort();
    names
}

#[test]
fn ir_and_a_bundle_compile_to_the_same_outputs_without_the_sources() {
    let project = project();
    let flags = [
        "compile",
        "src",
        "-o",
        "out/deep/ir.json",
        "--bundle",
        "out/b",
        "--metadata",
        "m.json",
        "--dot",
        "-",
    ];
    let (dot, _) = expect(&project, 0, &flags);
    assert!(dot.starts_with("digraph scenario {\n"));
    assert_eq!(
        project.read("m.json"),
        "{\n  \"/a\": {\n    \"team\": \"blue\"\n  }\n}\n"
    );
    fs::remove_dir_all(project.root().join("src")).unwrap();
    for input in ["out/deep/ir.json", "out/b", "out/b/bundle.json"] {
        assert_eq!(
            expect(&project, 0, &["compile", input, "-o", "-", "--dot", "-"]).0,
            dot
        );
        assert_eq!(project.read("-"), project.read("out/deep/ir.json"));
    }
    expect(&project, 0, &["check", "out/b"]);
    assert!(
        expect(&project, 1, &["check", "out/deep/ir.json"])
            .1
            .contains("is Scenario IR")
    );
    assert!(
        expect(
            &project,
            1,
            &["compile", "out/deep/ir.json", "--bundle", "c"]
        )
        .1
        .contains("from Scenario IR")
    );
}

#[test]
fn a_failure_writes_nothing() {
    let project = project();
    project
        .write("old.json", "kept")
        .write("broken.json5", &including("'gone.json5'"));
    let before = listing(&project);
    for (flags, cause) in [
        ("src", "nothing to write"),
        (
            "broken.json5 -o old.json --bundle new/b",
            "manifest_ref_resolution",
        ),
        ("src -o old.json --bundle new/b --dot src", "is a folder"),
        (
            "src -o new/ir.json --dot old.json/graph.dot",
            "cannot write old.json/graph.dot",
        ),
        ("src -o new/ir.json --bundle src", "already exists"),
        ("src -o new/a --dot new/../new/a", "overlap"),
        ("src -o new/ir.json --bundle new", "overlap"),
        ("src --dot - --metadata -", "cannot both be"),
        (
            "src -o old.json --dot src/a.json5",
            "one of the files being compiled",
        ),
    ] {
        let args: Vec<_> = ["compile"].into_iter().chain(flags.split(' ')).collect();
        let (stdout, stderr) = expect(&project, 1, &args);
        assert!(
            stdout.is_empty() && stderr.contains(cause),
            "{flags}: {stderr}"
        );
        assert_eq!(
            (listing(&project), project.read("old.json")),
            (before.clone(), "kept".to_owned())
        );
    }
}

#[test]
fn an_existing_output_keeps_its_link_and_mode() {
    let project = project();
    let (real, link) = (
        project.root().join("real.json"),
        project.root().join("link.json"),
    );
    project.write("real.json", "");
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&real, &link).unwrap();
    expect(&project, 0, &["compile", "src", "-o", "link.json"]);
    assert!(link.is_symlink());
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(
        expect(&project, 0, &["compile", "src", "-o", "/dev/stdout"]).0,
        project.read("real.json")
    );
}

#[test]
fn a_closed_standard_output_ends_a_command_quietly() {
    let project = project();
    for args in [
        &["compile", "src", "--dot", "-"][..],
        &["check", "--json", "src"],
        &["docs", "manifest"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = project.amber(args).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}
