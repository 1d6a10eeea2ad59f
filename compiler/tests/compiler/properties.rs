//! Seeded property tests.

use amber_compiler::evaluate::Evaluator;
use amber_compiler::{Options, Scenario, Source, syntax};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::diagnostics::cases;
use crate::files::{Files, manifest, report};
use crate::outputs::{bundled, from_bundle};

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

const SCALARS: [&str; 18] = [
    "null",
    "true",
    "0",
    "+1",
    ".5",
    "5.",
    "-0x1F",
    "1e400",
    "NaN",
    "-Infinity",
    "18446744073709551615",
    "''",
    "\"a'b\"",
    "'\\u00e9\\x41\\0'",
    "'a\\\r\nb'",
    "'\\ud83d\\ude00'",
    "'/*\u{2028}'",
    "'\\''",
];
const KEYS: [&str; 7] = ["a", "$b_1", "é", "\\u0061", "'a'", "\"x y\"", "null"];
const BLANKS: [&str; 7] = ["", " ", "\r\n", "/* ] */", "// }\n", "\u{feff}", "\u{a0}"];
const SCRAPS: [&str; 22] = [
    "",
    "{",
    "}",
    "[",
    "]",
    ",",
    ":",
    "\"",
    "'",
    "\\",
    "/",
    "/*",
    "\n",
    ".",
    "#",
    "${",
    "${config}",
    "${item.a}",
    "é",
    "null",
    "1",
    "self",
];

fn json5_text() -> impl Strategy<Value = String> {
    let padded = |inner: BoxedStrategy<String>| {
        (select(&BLANKS), inner, select(&BLANKS)).prop_map(|(a, text, b)| format!("{a}{text}{b}"))
    };
    select(&SCALARS)
        .prop_map(str::to_owned)
        .prop_recursive(4, 30, 4, move |inner| {
            let member = (select(&KEYS), select(&BLANKS), padded(inner.clone()))
                .prop_map(|(key, blank, value)| format!("{key}{blank}:{value}"));
            let items = |item: BoxedStrategy<String>| {
                (prop::collection::vec(item, 0..4), select(&["", ","]))
                    .prop_map(|(items, end)| items.join(",") + end)
            };
            prop_oneof![
                items(padded(inner).boxed()).prop_map(|items| format!("[{items}]")),
                items(member.boxed()).prop_map(|members| format!("{{{members}}}")),
            ]
        })
}

/// `text` with a few short stretches replaced by scraps of syntax.
fn damaged(text: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    let edits = prop::collection::vec((any::<Index>(), 0..4usize, select(&SCRAPS)), 0..3);
    (text, edits).prop_map(|(mut text, edits)| {
        for (at, length, scrap) in edits {
            let start = text.floor_char_boundary(at.index(text.len() + 1));
            text.replace_range(start..text.floor_char_boundary(start + length), scrap);
        }
        text
    })
}

fn sample_manifests() -> Vec<String> {
    let groups = ["shape", "manifest", "link", "config", "lints"];
    groups
        .into_iter()
        .flat_map(cases)
        .map(|case| case.root)
        .collect()
}

/// A root whose children are servers, clients, relays and wrapped clients, each bound to an earlier one.
fn wired() -> impl Strategy<Value = Files> {
    let child = (
        select(&["server", "client", "relay", "team"]),
        any::<Index>(),
        any::<bool>(),
        any::<bool>(),
    );
    (prop::collection::vec(child, 0..8), json5_text()).prop_map(|(children, metadata)| {
        let (mut components, mut bindings, mut exports) = ("c0: 'server.json5',".to_owned(), String::new(), String::new());
        for (n, (file, provider, weak, exported)) in (1..).zip(children) {
            components += &format!("c{n}: '{file}.json5',");
            if file != "server" {
                bindings += &format!("{{ to: '#c{n}.up', from: '#c{}.api', weak: {weak} }},", provider.index(n));
            }
            if exported {
                exports += &format!("e{n}: '#c{n}.api',");
            }
        }
        let metadata = json5::from_str::<Value>(&metadata).unwrap_or_default();
        let team = "slots: { up: { kind: 'http' } }, components: { inner: 'client.json5' },
            bindings: [{ to: '#inner.up', from: 'slots.up' }], exports: { api: '#inner.api' }";
        Files::root(&format!("components: {{ {components} }}, bindings: [{bindings}], exports: {{ {exports} }}, metadata: {metadata}"))
            .with("team.json5", manifest(team))
    })
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_tree_equals_the_json5_crates_value(text in damaged(json5_text())) {
        let ours = syntax::parse(&Source::new("a", &*text)).map(|node| node.to_value());
        prop_assert_eq!(ours.ok(), json5::from_str::<Value>(&text).ok());
    }

    #[test]
    fn no_text_panics_the_compiler(text in prop_oneof![1 => any::<String>(), 9 => damaged(select(sample_manifests()))]) {
        let compilation = Files::root("").with("root.json5", text).compile();
        prop_assert_eq!(compilation.scenario.is_none(), report(&compilation).lines().any(|line| line.starts_with("error:")));
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn ir_and_bundles_read_back_to_the_same_scenario(files in wired(), optimize: bool) {
        let scenario = files.compile_with(&Options { optimize, ..Options::default() }).scenario.unwrap();
        prop_assert_eq!(Scenario::from_ir(&scenario.to_ir()), Ok(scenario));
        prop_assert_eq!(from_bundle(&bundled(&files)).scenario, Some(files.scenario()));
    }

    #[test]
    fn no_ir_panics_its_reader(text in damaged(wired().prop_map(|files| files.scenario().to_ir()))) {
        if let Ok(scenario) = Scenario::from_ir(&text) {
            prop_assert!(scenario.to_dot().starts_with("digraph"));
            prop_assert!(Evaluator::new(&scenario).is_ok());
        }
    }
}
