//! Interpolated text, alone and as the words of a command.

use super::{Each, Interpolated, Part, When};
use crate::manifest::shell_words;

const SEEDS: [&str; 6] = [
    "db://${config.db.host}:${config.port}/é",
    "${config}${config.}${slots}${slots.a.url}${item.}${item.a..b}",
    "$HOME $${item} ${config.${item}} } ${bindings.a} ${",
    "run --url '${slots.up.url}' \"a ${config.b}\" c\\ d # why",
    "config.a.b",
    "slots.peers",
];

#[test]
fn interpolated_text_reads_back() {
    amber_fuzz::check(SEEDS, |bytes| {
        let text = &*String::from_utf8_lossy(bytes);
        match text.parse::<Interpolated>() {
            Ok(parsed) => check_parts(text, parsed),
            Err(_) => assert!(text.contains("${")),
        }
        for word in shell_words(text).unwrap_or_default() {
            assert_eq!(word.as_str().parse(), Ok(word));
        }
        let when = text.parse::<When>().map(|when| when.to_string());
        let each = text.parse::<Each>().map(|each| each.to_string());
        assert!(when.iter().chain(&each).all(|written| written == text));
    });
}

fn check_parts(text: &str, parsed: Interpolated) {
    assert_eq!(parsed.as_str(), text);
    assert_eq!(parsed.as_literal().is_some(), !text.contains("${"));
    let hides_reference = |part: &Part| matches!(part, Part::Literal(text) if text.contains("${"));
    assert!(!parsed.parts().iter().any(hides_reference));

    let joined: String = parsed.parts().iter().map(Part::to_string).collect();
    assert_eq!(joined.replace('.', ""), text.replace('.', ""));
    let normalized = parsed.normalized();
    assert_eq!(normalized.as_str(), joined);
    assert_eq!(joined.parse(), Ok(normalized));
}
