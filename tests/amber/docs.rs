//! `amber docs`, and whether what it prints is true.

use std::fs;
use std::path::{Path, PathBuf};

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

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn entries(folder: &str) -> impl Iterator<Item = PathBuf> {
    let entries = fs::read_dir(repository().join(folder)).unwrap();
    entries.map(|entry| entry.unwrap().path())
}

fn pages() -> Vec<PathBuf> {
    let is_page = |path: &PathBuf| path.extension().is_some_and(|e| e == "md");
    entries("docs").filter(is_page).collect()
}

/// A page's text outside its code blocks.
fn prose(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    text.split("\n```").step_by(2).collect()
}

fn links(page: &Path) -> Vec<String> {
    let target = |rest: &str| rest.split(')').next().unwrap().to_owned();
    prose(page).split("](").skip(1).map(target).collect()
}

/// The anchors that GitHub gives a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        let kept = words.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
        kept.replace(' ', "-")
    };
    let prose = prose(page);
    let headings = prose.lines().filter(|line| line.starts_with('#'));
    headings.map(anchor).collect()
}

#[test]
fn every_page_is_printed_and_is_linked_from_the_readme() {
    let listed = links(&repository().join("README.md"));
    for page in pages() {
        let name = page.file_stem().unwrap().to_str().unwrap();
        assert_eq!(docs(&[name]), fs::read_to_string(&page).unwrap(), "{name}");
        assert!(listed.contains(&format!("docs/{name}.md")), "{name}");
    }
}

#[test]
fn every_relative_link_and_anchor_resolves() {
    let folders = entries("examples").chain([repository().to_owned()]);
    let readmes = folders.map(|folder| folder.join("README.md"));
    let (mut followed, mut broken) = (0, Vec::new());
    for page in readmes.filter(|readme| readme.exists()).chain(pages()) {
        for link in links(&page).iter().filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.with_file_name(file),
            };
            let has_anchor = || anchor.is_empty() || anchors(&target).iter().any(|a| a == anchor);
            if !(target.exists() && has_anchor()) {
                broken.push(format!("{}: {link}", page.display()));
            }
            followed += 1;
        }
    }
    assert!(followed > 100 && broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_manuals_manifests_check_without_a_warning() {
    let (project, manifests) = (Project::empty(), files_of("manifest"));
    for (name, text) in &manifests {
        project.write(name, text);
    }
    for root in ["crawler.json5", "site.json5", "lab.json5"] {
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
    let files = entries("examples")
        .filter_map(|example| fs::read_dir(example).ok())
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
    manifests.extend(files_of("tutorial"));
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
