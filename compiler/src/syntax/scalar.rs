//! Decodes single tokens, leaving escapes and number forms to the `json5` crate.

use std::collections::BTreeMap;

use serde::de::IgnoredAny;
use serde_json::Value;

use super::Kind;

/// `token` includes its quotes.
pub(super) fn string(token: &str) -> Option<String> {
    if token.contains('\\') {
        json5::from_str(token).ok()
    } else {
        Some(token[1..token.len() - 1].to_owned())
    }
}

pub(super) fn bare_key(token: &str) -> Option<String> {
    let plain = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '$';
    if token.chars().all(plain) && token.starts_with(|c: char| !c.is_ascii_digit()) {
        return Some(token.to_owned());
    }
    let object: BTreeMap<String, IgnoredAny> = json5::from_str(&format!("{{{token}:0}}")).ok()?;
    object.into_keys().next()
}

pub(super) fn bare_value(token: &str) -> Option<Kind> {
    Some(match token {
        "null" => Kind::Null,
        "true" => Kind::Bool(true),
        "false" => Kind::Bool(false),
        // Written without a dot or exponent, so an integer.
        "-0" => Kind::Number(0.into()),
        _ => match json5::from_str(token).ok()? {
            Value::Number(number) => Kind::Number(number),
            _ => Kind::NotFinite,
        },
    })
}
