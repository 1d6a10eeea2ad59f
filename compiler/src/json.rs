//! The two JSON layouts that amber writes, and dotted paths into JSON values.

use serde::Serialize;
use serde_json::Value;

const INFALLIBLE: &str = "every map of the compiler has string keys";

pub(crate) fn compact(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect(INFALLIBLE)
}

/// Two spaces of indentation and a final newline.
pub(crate) fn pretty(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect(INFALLIBLE) + "\n"
}

/// The text that an interpolation inserts. Null has none.
pub(crate) fn inserted(value: &Value) -> Option<String> {
    match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    }
}

/// The segments of a dotted path; the empty path has none.
pub(crate) fn segments(path: &str) -> impl Iterator<Item = &str> {
    path.split('.').filter(move |_| !path.is_empty())
}

pub(crate) fn join(prefix: &str, rest: &str) -> String {
    match (prefix, rest) {
        ("", path) | (path, "") => path.to_owned(),
        _ => format!("{prefix}.{rest}"),
    }
}

/// `path` and the paths above it, shortest first, without the empty one.
pub(crate) fn prefixes(path: &str) -> impl Iterator<Item = &str> {
    let above = path.match_indices('.').map(|(dot, _)| &path[..dot]);
    above.chain((!path.is_empty()).then_some(path))
}

/// `config` or `config.PATH`, for messages.
pub(crate) fn config_name(path: &str) -> String {
    join("config", path)
}

pub(crate) fn at<'a>(value: &'a Value, path: &str) -> Option<&'a Value> {
    segments(path).try_fold(value, |value, key| value.as_object()?.get(key))
}

/// Adds the keys that `value` lacks, wherever both sides are objects.
pub(crate) fn merge_missing(value: &mut Value, defaults: &Value) {
    let (Value::Object(members), Value::Object(defaults)) = (value, defaults) else {
        return;
    };
    for (key, default) in defaults {
        match members.get_mut(key) {
            Some(member) => merge_missing(member, default),
            None => drop(members.insert(key.clone(), default.clone())),
        }
    }
}

/// The keys and indices of a JSON pointer.
pub(crate) fn pointer_steps(pointer: &str) -> impl Iterator<Item = String> {
    let steps = pointer.split('/').skip(1);
    steps.map(|step| step.replace("~1", "/").replace("~0", "~"))
}

pub(crate) fn pointer_to(parent: &str, key: &str) -> String {
    format!("{parent}/{}", key.replace('~', "~0").replace('/', "~1"))
}
