//! Checks a template against its schema, as far as its values are known.

use jsonschema::ValidationError;
use jsonschema::error::ValidationErrorKind;
use serde_json::Value;

use super::{Fault, Template};
use crate::schema::{self, ConfigSchema};
use crate::{Diagnostic, json};

/// The paths that `required` asks for and the template lacks.
pub(crate) fn missing_keys(template: &Template, schema: &Value) -> Vec<String> {
    let Template::Object(members) = template else {
        return Vec::new();
    };
    let required = schema::list(schema, "required")
        .iter()
        .filter_map(Value::as_str);
    let absent = required.filter(|key| !members.contains_key(*key));
    let mut missing: Vec<String> = absent.map(str::to_owned).collect();
    for (key, property) in schema::members(schema, "properties") {
        let inner = members
            .get(key)
            .map(|member| missing_keys(member, property));
        missing.extend(inner.iter().flatten().map(|path| json::join(key, path)));
    }
    missing
}

/// What the schema rejects among the known values, each with whether it is a missing key.
pub(crate) fn violations(template: &Template, schema: &ConfigSchema) -> Vec<(Fault, bool)> {
    let known = template.known();
    let complete = known.is_some();
    let value = known.or_else(|| known_part(template)).unwrap_or_default();
    let mut faults = Vec::new();
    for error in schema.errors(&value) {
        let pointer = error.instance_path().as_str().to_owned();
        let path = json::pointer_steps(&pointer).collect::<Vec<_>>().join(".");
        let is_missing = matches!(error.kind(), ValidationErrorKind::Required { .. });
        // Root config may supply the key, unless it is in a list, which is kept only when whole.
        if is_missing && !complete && json::at(&value, &path).is_some() {
            continue;
        }
        let error = explain(&error, &path, schema);
        faults.push((Fault { pointer, error }, is_missing));
    }
    faults
}

fn known_part(template: &Template) -> Option<Value> {
    let Template::Object(members) = template else {
        return template.known();
    };
    let kept = members
        .iter()
        .filter_map(|(key, member)| Some((key, known_part(member)?)));
    Some(kept.collect())
}

fn explain(error: &ValidationError, path: &str, schema: &ConfigSchema) -> Diagnostic {
    let name = json::config_name(path);
    if let ValidationErrorKind::AdditionalProperties { unexpected } = error.kind() {
        let key = unexpected.first().map_or("", String::as_str);
        let keys = crate::diagnostic::listed(unexpected);
        let declared = schema.paths.keys().skip(1);
        return Diagnostic::error(format!(
            "`{name}` has {keys}, which its `config_schema` does not allow"
        ))
        .suggest(&json::join(path, key), "it declares", declared);
    }
    let explained = Diagnostic::error(format!(
        "`{name}` does not fit its schema: {}",
        schema.describe(error, path)
    ));
    if error.instance().get("when").is_some() && error.instance().get("value").is_some() {
        return explained.with_help(
            "`when` works only inside `program`: forward the value itself, as \"${config.PATH}\",\nand give it a `default` in `config_schema`, or guard it in the child's `env`",
        );
    }
    explained
}
