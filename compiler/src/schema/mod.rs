//! A component's `config_schema`: which paths it has, and what each may hold.

mod defaults;
mod paths;
mod restrict;

use jsonschema::Validator;
use serde_json::Value;

pub(crate) use paths::{Property, unknown_path};
pub(crate) use restrict::Breach;

/// A schema that keeps to the restrictions, so walking it always ends.
#[derive(Debug)]
pub(crate) struct ConfigSchema {
    root: Value,
    validator: Validator,
    /// What an empty config becomes.
    pub defaults: Value,
    /// Every path that has a value of its own or has paths beneath it, the empty one included.
    pub paths: std::collections::BTreeMap<String, Property>,
}

impl ConfigSchema {
    pub fn new(root: &Value) -> Result<Self, Vec<Breach>> {
        restrict::check(root)?;
        let validator = restrict::compile(root).map_err(|breach| vec![breach])?;
        let defaults = defaults::fill(root, None).map_err(|breach| vec![breach])?;
        Ok(Self {
            root: root.clone(),
            validator,
            defaults: defaults
                .filter(Value::is_object)
                .unwrap_or_else(|| serde_json::json!({})),
            paths: paths::collect(root),
        })
    }

    pub fn as_value(&self) -> &Value {
        &self.root
    }

    pub fn errors<'a>(&'a self, value: &'a Value) -> jsonschema::ErrorIterator<'a> {
        self.validator.iter_errors(value)
    }

    /// What is wrong with the value at `path`, without showing it if it is secret or long.
    pub fn describe(&self, error: &jsonschema::ValidationError, path: &str) -> String {
        const LONGEST: usize = 80;
        let secret = self.leaves_touching(path).any(|(_, leaf)| leaf.secret);
        if secret || error.instance().to_string().len() > LONGEST {
            error.masked_with("the value").to_string()
        } else {
            error.to_string()
        }
    }

    pub fn default_at(&self, path: &str) -> Option<&Value> {
        crate::json::at(&self.defaults, path)
    }

    /// `value` with the defaults of whatever it lacks, those of list items included.
    pub fn with_defaults(&self, value: Value) -> Result<Value, String> {
        let filled = defaults::fill(&self.root, Some(value));
        filled
            .map(Option::unwrap_or_default)
            .map_err(|breach| breach.error.message)
    }
}

/// The pointer that the `$ref` of `schema` holds, and the subschema there.
fn referenced<'a>(root: &'a Value, schema: &Value) -> Option<(String, &'a Value)> {
    let fragment = schema.get("$ref")?.as_str()?.strip_prefix('#')?;
    let pointer = percent_encoding::percent_decode_str(fragment)
        .decode_utf8()
        .ok()?;
    root.pointer(&pointer)
        .map(|target| (pointer.into_owned(), target))
}

pub(crate) fn list<'a>(schema: &'a Value, keyword: &str) -> &'a [Value] {
    schema
        .get(keyword)
        .and_then(Value::as_array)
        .map_or(&[], Vec::as_slice)
}

pub(crate) fn members<'a>(
    schema: &'a Value,
    keyword: &str,
) -> impl Iterator<Item = (&'a String, &'a Value)> + use<'a> {
    schema
        .get(keyword)
        .and_then(Value::as_object)
        .into_iter()
        .flatten()
}

/// Whether `type`, if it is given, names a type for which `test` holds.
fn has_type(schema: &Value, test: impl Fn(&str) -> bool) -> Option<bool> {
    let types = schema.get("type")?;
    let types = types
        .as_array()
        .map_or(std::slice::from_ref(types), Vec::as_slice);
    Some(types.iter().filter_map(Value::as_str).any(test))
}

fn step(pointer: &str, keyword: &str, key: impl ToString) -> String {
    crate::json::pointer_to(&format!("{pointer}/{keyword}"), &key.to_string())
}

fn is_property_name(name: &str) -> bool {
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.chars().all(allowed)
        && !name.contains("__")
}
