//! The two markers by which a written `config` keeps `${...}` from being filled in.

use std::collections::HashSet;

use serde_json::Value;

use crate::scenario::{Interpolated, Mention, Part};
use crate::schema::ConfigSchema;

/// Holds a config path, and stands for the text that refers to it.
pub(super) const SYMBOLIC_CONFIG: &str = "$symbolic_config";
/// Holds text that is taken as it is.
pub(super) const SYMBOLIC_STRING: &str = "$symbolic_string";

/// Makes each `$${config.P}` of a use's config the plain text `${config.P}`, which is how an
/// interposer reads it. One that `schema` lacks is left for composing to refuse.
pub(crate) fn spell_symbols(config: &mut Value, schema: &ConfigSchema) {
    let parsed = config.as_str().and_then(|t| t.parse::<Interpolated>().ok());
    let path = match parsed.as_ref().map(Interpolated::parts) {
        Some([Part::Literal(dollar), Part::Config(path)]) if dollar == "$" => Some(path.as_str()),
        _ => marked(config, SYMBOLIC_CONFIG),
    };
    if let Some(path) = path.filter(|path| schema.has(path)) {
        let text = Part::Config(path.to_owned()).to_string();
        *config = literal(text);
    } else if marked(config, SYMBOLIC_STRING).is_none() {
        let spell = |inner: &mut Value| spell_symbols(inner, schema);
        match config {
            Value::Array(items) => items.iter_mut().for_each(spell),
            Value::Object(members) => members.values_mut().for_each(spell),
            _ => {}
        }
    }
}

/// The text under `key`, if that is all that `value` has.
pub(super) fn marked<'a>(value: &'a Value, key: &str) -> Option<&'a str> {
    let object = value.as_object().filter(|object| object.len() == 1)?;
    object.get(key)?.as_str()
}

fn literal(text: String) -> Value {
    Value::from_iter([(SYMBOLIC_STRING, text)])
}

/// `value` as a parent must write it for a child to get exactly that, with `${` as plain text.
pub fn as_literal_config(value: Value) -> Value {
    match value {
        Value::String(text) if text.contains("${") => literal(text),
        Value::Array(items) => items.into_iter().map(as_literal_config).collect(),
        Value::Object(members) => {
            let members = members.into_iter().map(|(key, member)| match member {
                // Data must not be taken for a marker.
                Value::String(text) if [SYMBOLIC_CONFIG, SYMBOLIC_STRING].contains(&&*key) => {
                    (key, literal(text))
                }
                member => (key, as_literal_config(member)),
            });
            Value::Object(members.collect())
        }
        other => other,
    }
}

/// Adds the paths of its own config that a parent refers to in what it gives a child.
pub(crate) fn collect_forwarded(config: &Value, paths: &mut HashSet<String>) {
    if let Some(path) = marked(config, SYMBOLIC_CONFIG) {
        paths.insert(path.to_owned());
    } else if marked(config, SYMBOLIC_STRING).is_none() {
        let collect = |inner| collect_forwarded(inner, paths);
        match config {
            Value::Array(items) => items.iter().for_each(collect),
            Value::Object(members) => members.values().for_each(collect),
            Value::String(text) => {
                let text: Interpolated = text.parse().unwrap_or_default();
                paths.extend(
                    text.mentions()
                        .filter_map(Mention::config)
                        .map(str::to_owned),
                );
            }
            _ => {}
        }
    }
}
