//! Each `snapshots/diagnostics/*.cases` file holds broken scenarios, and its snapshot their reports.
//!
//! A case starts with `=== TITLE: CODE...` and its root manifest; `--- NAME` starts another file.
//! `VERSION` stands for a valid `manifest_version` field.

use std::collections::BTreeSet;
use std::path::Path;

use amber_compiler::{Diagnostic, Options, Severity, Source, Style};

use crate::files::{Files, report};

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../snapshots/diagnostics");

pub struct Case {
    title: String,
    codes: BTreeSet<String>,
    pub root: String,
    files: Files,
}

pub fn cases(group: &str) -> Vec<Case> {
    let text = std::fs::read_to_string(format!("{CASES}/{group}.cases")).unwrap();
    let text = text.replace("VERSION", "manifest_version: \"0.4.0\"");
    let cases = text.split("=== ").skip(1).map(|case| {
        let (header, body) = case.split_once('\n').unwrap();
        let (title, codes) = header.split_once(':').unwrap();
        let mut sections = body.split("--- ");
        let root = sections.next().unwrap().to_owned();
        let others = sections.map(|section| section.split_once('\n').unwrap());
        let files = Files::root("").with("root.json5", root.clone());
        Case {
            title: title.to_owned(),
            codes: codes.split_whitespace().map(str::to_owned).collect(),
            files: others.fold(files, |files, (name, text)| files.with(name, text)),
            root,
        }
    });
    cases.collect()
}

fn check(group: &str) {
    let options = Options {
        apply_overlays: false,
        ..Options::default()
    };
    let mut reports = String::new();
    for case in cases(group) {
        let compilation = case.files.compile_with(&options);
        let report = report(&compilation);
        let codes: BTreeSet<_> = compilation
            .diagnostics
            .iter()
            .filter_map(|d| d.code.clone())
            .collect();
        assert_eq!(codes, case.codes, "{}\n{report}", case.title);
        reports += &format!("=== {}\n{report}\n", case.title);
    }
    let mut settings = insta::Settings::new();
    settings.set_snapshot_path(CASES);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(group, reports));
}

#[test]
fn syntax_and_shape() {
    check("shape");
}

#[test]
fn one_manifest() {
    check("manifest");
}

#[test]
fn resolving_and_linking() {
    check("link");
}

#[test]
fn config_and_programs() {
    check("config");
}

#[test]
fn warnings_and_advice() {
    check("lints");
}

#[test]
fn deny_makes_errors_of_matching_warnings() {
    let files = Files::root("program: { path: 'idle' }");
    for (deny, severity) in [
        ("manifest::unused_slot", Severity::Warning),
        ("manifest::unused_program", Severity::Error),
        ("warnings", Severity::Error),
    ] {
        let compilation = files.compile_with(&Options {
            deny: vec![deny.to_owned()],
            ..Options::default()
        });
        assert_eq!(compilation.diagnostics[0].severity, severity);
        assert_eq!(compilation.scenario.is_none(), severity == Severity::Error);
    }
}

#[test]
fn users_text_cannot_drive_the_terminal() {
    let source = Source::new("/a\x1b[2J.json5", "\tkey\x1b]52;c;x\x07: \u{202e}1\r\n");
    let error = Diagnostic::error("bad \x1b[31m\nname")
        .at(source.locate(1..4))
        .with_help("one\x07\ntwo");
    let drawn = error.render(Style {
        colour: false,
        base: Path::new("/"),
    });
    assert!(
        !drawn.contains(|c: char| (c.is_control() && c != '\n') || c == '\u{202e}'),
        "{drawn:?}"
    );
    assert!(drawn.contains("    key\\u{1b}]52"), "{drawn}");
}

#[test]
fn columns_count_characters_and_long_lines_are_cut() {
    let text = format!("\r\n{}é宽 here{}", "x".repeat(5000), "y".repeat(5000));
    let start = text.find("here").unwrap();
    let location = Source::new("a", text).locate(start..start + 4);
    assert_eq!(
        (location.line, location.column, location.end_column),
        (2, 5004, 5008)
    );
    let line = &location.excerpt[0];
    assert_eq!(&line.text[line.marked.clone().unwrap()], "here");
    assert!(line.text.len() < 200);
}

#[test]
fn files_are_listed_even_when_missing() {
    let compilation = Files::root("components: { a: 'a.json5' }")
        .with(
            "a.json5",
            crate::files::manifest("program: { path: { file: './gone.txt' } }"),
        )
        .compile();
    let names: Vec<_> = compilation
        .files
        .iter()
        .map(|path| path.to_str().unwrap())
        .collect();
    assert_eq!(
        names,
        [
            "/project/a.json5",
            "/project/gone.txt",
            "/project/root.json5"
        ]
    );
}
