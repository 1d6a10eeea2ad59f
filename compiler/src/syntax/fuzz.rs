//! The scanner against the `json5` crate.

use serde_json::Value;

use super::{Kind, Node, parse};
use crate::limits::MAX_NESTING;
use crate::{Source, Span};

const SCALARS: &str = "[null, true, +1, .5, 5., -0, -0x1F, 1e400, NaN, -Infinity, 18446744073709551615,
    '\\u00e9\\x41\\0\\ud83d\\ude00', 'a\\\r\nb\u{2028}', /* ] */ {é: 1, \\u0061: 2, $b_1: \"\\\"\"}, // }\n]";

#[test]
fn agrees_with_the_json5_crate() {
    let scenarios = amber_fuzz::scenarios();
    let roots = scenarios.iter().filter_map(|all| all.split("--- ").next());
    amber_fuzz::check(roots.chain([SCALARS]), |bytes| {
        let text = &*String::from_utf8_lossy(bytes);
        let ours = parse(&Source::new("a", text));
        let too_deep = format!("more than {MAX_NESTING} deep");
        if (ours.as_ref()).is_err_and(|error| error.message.ends_with(&too_deep)) {
            return;
        }
        assert_eq!(ours.as_ref().ok().map(value), theirs(text));
        ours.iter().for_each(|tree| check_spans(text, tree));
    });
}

fn value(node: &Node) -> Value {
    with_one_zero(node.to_value())
}

fn theirs(text: &str) -> Option<Value> {
    json5::from_str(text).ok().map(with_one_zero)
}

/// The two differ on purpose over whether `-0` is an integer.
fn with_one_zero(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(with_one_zero).collect(),
        Value::Object(all) => all
            .into_iter()
            .map(|(k, v)| (k, with_one_zero(v)))
            .collect(),
        _ if value.as_f64() == Some(0.0) => 0.into(),
        _ => value,
    }
}

fn check_spans(text: &str, node: &Node) {
    let written = |span: &Span| &text[span.clone()];
    match &node.kind {
        Kind::Array(items) => items.iter().for_each(|item| check_spans(text, item)),
        Kind::Object(object) => {
            for member in object.members() {
                let alone = theirs(&format!("{{{}:0}}", written(&member.key_span)));
                assert_eq!(alone.unwrap()[&member.key], 0);
                let found = object.member(&member.key).unwrap();
                assert!(found.key == member.key && found.key_span.start >= member.key_span.start);
                check_spans(text, &member.value);
            }
        }
        _ => assert_eq!(theirs(written(&node.span)), Some(value(node))),
    }
}
