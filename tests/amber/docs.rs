//! `amber docs`, and whether what it prints is true.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{Project, expect};

fn docs(args: &[&str]) -> String {
    expect(&Project::empty(), 0, &[&["docs"], args].concat()).0
}

/// The files in a page of the manual, each under the name in its first comment.
fn files_of(topic: &str) -> Vec<(String, String)> {
    let manual = docs(&[topic]);
    let blocks = manual
        .split("```json5\n// ")
        .skip(1)
        .map(|block| block.split("```").next().unwrap());
    let named = blocks.map(|block| block.split_once('\n').unwrap());
    named
        .map(|(name, text)| (name.to_owned(), text.to_owned()))
        .collect()
}

#[test]
fn the_manuals_manifests_check_without_a_warning() {
    let (project, manifests) = (Project::empty(), files_of("manifest"));
    for (name, text) in &manifests {
        project.write(name, text);
    }
    for root in ["scenario.json5", "crawler.json5", "site.json5", "lab.json5"] {
        assert_eq!(expect(&project, 0, &["check", root]).1, "");
    }
}

#[test]
fn the_files_of_the_settings_page_check_without_a_warning() {
    let (project, files) = (Project::empty(), files_of("settings"));
    assert_eq!(files.len(), 2);
    for (name, text) in &files {
        project.write(name, text);
    }
    assert_eq!(expect(&project, 0, &["check", "."]).1, "");
}

#[test]
fn the_schema_accepts_the_examples_and_rejects_mistakes() {
    let validator =
        jsonschema::validator_for(&serde_json::from_str(&docs(&["schema"])).unwrap()).unwrap();
    let examples = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")).unwrap();
    let files = examples
        .flatten()
        .filter_map(|example| fs::read_dir(example.path()).ok())
        .flatten()
        .flatten();
    let json5_files = files
        .map(|file| file.path())
        .filter(|path| path.extension().is_some_and(|e| e == "json5"));
    let texts = json5_files.map(|path| {
        (
            path.display().to_string(),
            fs::read_to_string(path).unwrap(),
        )
    });
    let mut manifests: Vec<_> = texts
        .filter(|(_, text)| text.contains("manifest_version"))
        .collect();
    assert!(manifests.len() >= 4);
    manifests.extend(files_of("manifest"));
    for (name, text) in manifests {
        let value = amber_compiler::syntax::parse(&amber_compiler::Source::new(&name, text))
            .unwrap()
            .to_value();
        assert_eq!(
            validator
                .validate(&value)
                .map_err(|error| error.to_string()),
            Ok(()),
            "{name}"
        );
    }
    for (field, value) in [
        ("manifest_version", json!("1.0")),
        (
            "program",
            json!({ "image": "a", "entrypoint": "b", "args": [] }),
        ),
        ("slots", json!({ "a": { "kind": "web" } })),
        ("bindings", json!([{ "to": "a.up", "from": "#b.api" }])),
        ("author", Value::Null),
    ] {
        let mut manifest = json!({ "manifest_version": "0.4.0" });
        manifest[field] = value;
        assert!(!validator.is_valid(&manifest), "{manifest}");
    }
}

#[test]
fn examples_are_listed_and_printed_whole() {
    let list = docs(&["examples"]);
    assert!(
        list.lines()
            .all(|line| line.contains("  ") && line.ends_with('.')),
        "{list}"
    );
    let (printed, hello) = (docs(&["examples", "hello"]), Project::example("hello"));
    assert!(printed.contains(&format!(
        "## scenario.json5\n\n```json5\n{}```\n",
        hello.read("scenario.json5")
    )));
    assert!(printed.contains("## README.md\n\n````md\n"));
    assert!(
        expect(&hello, 1, &["docs", "examples", "nope"])
            .1
            .contains("hello  ")
    );
    assert!(docs(&["readme"]).starts_with("# amber"));
}
