//! A component's `config_schema`: which paths it has, and what each may hold.

mod bounds;
mod defaults;
mod paths;
mod restrict;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use jsonschema::{ValidationError, Validator, ValidatorMap};
use serde_json::Value;

pub(crate) use paths::{Property, unknown_path};
pub(crate) use restrict::Breach;

/// A schema that keeps to the restrictions, so walking it always ends.
#[derive(Debug)]
pub(crate) struct ConfigSchema {
    root: Value,
    validator: Validator,
    /// A validator for each subschema, made only for the root of a scenario that is run.
    parts: OnceLock<Option<ValidatorMap>>,
    /// What an empty config becomes.
    pub defaults: Value,
    /// Every path that has a value of its own or has paths beneath it, the empty one included.
    pub paths: BTreeMap<String, Property>,
}

impl ConfigSchema {
    pub fn new(root: &Value) -> Result<Self, Vec<Breach>> {
        restrict::check(root)?;
        let validator = restrict::compile(root).map_err(|breach| vec![breach])?;
        let defaults = defaults::fill(root, root, None).map_err(|breach| vec![breach])?;
        Ok(Self {
            root: root.clone(),
            validator,
            parts: OnceLock::new(),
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
    pub fn describe(&self, error: &ValidationError, path: &str) -> String {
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

    /// `value` with the defaults of whatever it lacks, those of list items included. `pointer`
    /// is that of its subschema.
    pub fn with_defaults(&self, pointer: &str, value: Value) -> Result<Value, String> {
        let schema = self.root.pointer(pointer).unwrap_or(&Value::Null);
        let filled = defaults::fill(&self.root, schema, Some(value));
        filled
            .map(Option::unwrap_or_default)
            .map_err(|breach| breach.error.message)
    }

    /// Validates a value for one path, in time that does not depend on the other paths.
    pub fn validate_at(&self, path: &str, value: &Value) -> Result<(), String> {
        let parts = self.parts.get_or_init(|| {
            restrict::options()
                .build_map(&restrict::undeclared(&self.root))
                .ok()
        });
        for pointer in &self.paths[path].declarations {
            let filled = self.with_defaults(pointer, value.clone())?;
            let validator = parts
                .as_ref()
                .and_then(|parts| parts.get(&format!("#{pointer}")));
            let validator = validator.ok_or("its schema cannot be compiled")?;
            validator
                .validate(&filled)
                .map_err(|error| self.describe(&error, path))?;
        }
        Ok(())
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
