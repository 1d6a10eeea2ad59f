//! The root config: its leaves, and the values given for them.

use std::collections::{BTreeMap, BTreeSet};

use jsonschema::error::ValidationErrorKind;
use serde_json::{Value, json};

use super::{EvalError, Evaluator, text};
use crate::json;
use crate::schema::ConfigSchema;

/// One value that can be given when a scenario starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Leaf {
    /// Such as `db.host`.
    pub path: String,
    pub schema: Value,
    /// Whether the schema requires it and has no default for it.
    pub required: bool,
    pub secret: bool,
    pub default: Option<Value>,
    pub description: Option<String>,
    /// Whether some program of the scenario depends on it.
    pub used: bool,
}

/// The root's config, valid and with its defaults. It has no `Debug`, since it holds secrets.
#[derive(Clone, PartialEq)]
pub struct RootConfig {
    pub(super) value: Value,
    secrets: Vec<String>,
}

impl RootConfig {
    /// The texts that would give away its secret leaves, used or not.
    pub fn secrets(&self) -> &[String] {
        &self.secrets
    }
}

pub(super) fn leaves(schema: &ConfigSchema, used: &BTreeSet<&String>) -> Vec<Leaf> {
    let leaves = schema.leaves_under("").map(|(path, property)| {
        let default = schema.default_at(path).cloned();
        Leaf {
            path: path.clone(),
            schema: schema
                .as_value()
                .pointer(&property.pointer)
                .cloned()
                .unwrap_or_default(),
            required: property.required && default.is_none(),
            secret: property.secret,
            default,
            description: property.description.clone(),
            used: used.contains(path),
        }
    });
    leaves.collect()
}

impl Evaluator<'_> {
    /// Types `text` for a leaf: as JSON if its schema accepts that, or else as a string.
    pub fn parse_leaf(&self, path: &str, text: &str) -> Result<Value, EvalError> {
        let schema = self.schema_with_leaf(path)?;
        let accept = |value: Value| match schema.validate_at(path, &value) {
            Ok(()) => Ok(value),
            Err(problem) => Err(invalid(path, &problem).blaming(Some(&path.to_owned()))),
        };
        match serde_json::from_str(text).map(accept) {
            Ok(Ok(value)) => Ok(value),
            // The JSON reading is what was meant, unless the leaf wants a string.
            Ok(Err(as_json)) => accept(text.into()).map_err(|as_text| {
                let wanted = schema.as_value().pointer(&schema.paths[path].pointer);
                if wanted.is_some_and(|wanted| wanted["type"] == "string") {
                    as_text
                } else {
                    as_json
                }
            }),
            Err(_) => accept(text.into()),
        }
    }

    /// Builds the root config from values by leaf path, fills in defaults and validates it.
    /// A leaf that is absent is not an error here, even a required one.
    pub fn root_config(&self, values: &BTreeMap<String, Value>) -> Result<RootConfig, EvalError> {
        let mut value = json!({});
        for (path, given) in values {
            self.schema_with_leaf(path)?;
            place(&mut value, path, given.clone());
        }
        let mut secrets = BTreeSet::new();
        if let Some(schema) = self.root_schema() {
            value = schema.with_defaults("", value).map_err(EvalError::new)?;
            first_error(schema, &value).map_or(Ok(()), Err)?;
            let secret = self.leaves.iter().filter(|leaf| leaf.secret);
            for found in secret.filter_map(|leaf| json::at(&value, &leaf.path)) {
                text::spellings(found, &mut secrets);
            }
        }
        Ok(RootConfig {
            value,
            secrets: secrets.into_iter().collect(),
        })
    }

    fn schema_with_leaf(&self, path: &str) -> Result<&ConfigSchema, EvalError> {
        let has_leaf =
            |schema: &&ConfigSchema| schema.paths.get(path).is_some_and(|property| property.leaf);
        let unknown = || {
            EvalError::new(format!(
                "`config.{path}` is not a value that the root's `config_schema` declares"
            ))
        };
        self.root_schema().filter(has_leaf).ok_or_else(unknown)
    }
}

/// Sets a leaf. No leaf lies inside another, so only objects are on the way.
fn place(config: &mut Value, path: &str, value: Value) {
    *json::segments(path).fold(config, |object, key| &mut object[key]) = value;
}

fn invalid(path: &str, problem: &str) -> EvalError {
    EvalError::new(format!(
        "`{}` is not valid: {problem}",
        json::config_name(path)
    ))
}

/// The first thing wrong with `config`, other than that a leaf is absent.
fn first_error(schema: &ConfigSchema, config: &Value) -> Option<EvalError> {
    schema.errors(config).find_map(|error| {
        let steps: Vec<String> = json::pointer_steps(error.instance_path().as_str()).collect();
        let path = steps.join(".");
        let leaf = schema
            .leaves_touching(&path)
            .map(|(leaf, _)| leaf)
            .next()
            .filter(|leaf| leaf.len() <= path.len());
        let absent_leaf =
            leaf.is_none() && matches!(error.kind(), ValidationErrorKind::Required { .. });
        (!absent_leaf)
            .then(|| invalid(leaf.unwrap_or(&path), &schema.describe(&error, &path)).blaming(leaf))
    })
}
