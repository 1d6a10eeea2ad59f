//! The subset of JSON Schema that a `config_schema` keeps to.

use jsonschema::error::ValidationErrorKind;
use jsonschema::{ValidationOptions, Validator};
use serde_json::Value;

use super::{bounds, has_type, is_property_name, list, members, step};
use crate::Diagnostic;
use crate::limits::MAX_REPORTED;

const UNSUPPORTED: [&str; 14] = [
    "anyOf",
    "oneOf",
    "not",
    "if",
    "then",
    "else",
    "patternProperties",
    "propertyNames",
    "dependentSchemas",
    "dependentRequired",
    "unevaluatedProperties",
    "unevaluatedItems",
    "$dynamicRef",
    "$recursiveRef",
];

/// A broken rule, and the place in the schema that breaks it.
#[derive(Debug)]
pub(crate) struct Breach {
    pub pointer: String,
    pub at_key: bool,
    pub error: Box<Diagnostic>,
    /// A property name that must change wherever it is used.
    pub bad_name: Option<String>,
}

impl Breach {
    pub(super) fn new(pointer: impl Into<String>, message: impl AsRef<str>) -> Self {
        Self {
            pointer: pointer.into(),
            at_key: false,
            error: Box::new(Diagnostic::error(message)),
            bad_name: None,
        }
    }

    pub(super) fn with_help(mut self, help: impl AsRef<str>) -> Self {
        *self.error = self.error.with_help(help);
        self
    }

    fn on_key(self) -> Self {
        Self {
            at_key: true,
            ..self
        }
    }
}

pub(super) fn check(root: &Value) -> Result<(), Vec<Breach>> {
    let mut breaches = Vec::new();
    subschema(root, "", &mut breaches);
    breaches.truncate(MAX_REPORTED);
    if breaches.is_empty() {
        breaches.extend(bounds::check(root).err());
    }
    if breaches.is_empty() {
        Ok(())
    } else {
        Err(breaches)
    }
}

fn subschema(schema: &Value, pointer: &str, breaches: &mut Vec<Breach>) {
    let describes_object = pointer.is_empty()
        || schema
            .get("properties")
            .or(schema.get("required"))
            .is_some();
    if describes_object && has_type(schema, |name| name == "object") != Some(true) {
        let message = match pointer {
            "" => "`config_schema` must describe an object",
            _ => "a schema with `properties` or `required` must describe an object",
        };
        breaches.push(
            Breach::new(format!("{pointer}/type"), message).with_help(
                "write `{ type: \"object\", properties: { name: { type: \"string\" } } }`",
            ),
        );
    }
    for (keyword, value) in schema.as_object().into_iter().flatten() {
        breaches.extend(keyword_breach(keyword, value, pointer));
    }
    for (name, _) in members(schema, "properties").filter(|(name, _)| !is_property_name(name)) {
        breaches.push(Breach {
            bad_name: Some(name.clone()),
            ..bad_name(step(pointer, "properties", name), name).on_key()
        });
    }
    for (index, name) in list(schema, "required").iter().enumerate() {
        if let Some(name) = name.as_str().filter(|name| !is_property_name(name)) {
            breaches.push(bad_name(step(pointer, "required", index), name));
        }
    }
    for keyword in ["properties", "$defs", "definitions"] {
        for (name, inner) in members(schema, keyword) {
            subschema(inner, &step(pointer, keyword, name), breaches);
        }
    }
    for keyword in ["allOf", "prefixItems"] {
        for (index, inner) in list(schema, keyword).iter().enumerate() {
            subschema(inner, &step(pointer, keyword, index), breaches);
        }
    }
    for keyword in ["items", "contains"] {
        if let Some(inner) = schema.get(keyword) {
            subschema(inner, &format!("{pointer}/{keyword}"), breaches);
        }
    }
}

/// A `$ref` can lead into an unknown keyword, where [`subschema`] does not look. These keywords
/// would there apply schemas that no bound counts.
pub(super) fn uncounted_keyword(schema: &Value) -> Option<Breach> {
    let mut keywords = UNSUPPORTED.into_iter().chain(["additionalProperties"]);
    keywords.find_map(|keyword| keyword_breach(keyword, schema.get(keyword)?, ""))
}

fn keyword_breach(keyword: &str, value: &Value, pointer: &str) -> Option<Breach> {
    let pointer = format!("{pointer}/{keyword}");
    let text = value.as_str().unwrap_or_default();
    let expected = match keyword {
        "$schema" if !is_draft_2020(text) => {
            "\"https://json-schema.org/draft/2020-12/schema\", or left out"
        }
        "$ref" if text != "#" && !text.starts_with("#/") => {
            "a pointer into this schema, such as \"#/$defs/name\""
        }
        "secret" | "additionalProperties" if !value.is_boolean() => "`true` or `false`",
        "properties" | "$defs" | "definitions" if !value.is_object() => "an object",
        "required" if !value.is_array() => "a list of names, written beside `properties`",
        "allOf" | "prefixItems" if !value.is_array() => "a list",
        _ if UNSUPPORTED.contains(&keyword) => {
            let breach = Breach::new(
                pointer,
                format!("`{keyword}` cannot be used in `config_schema`"),
            );
            return Some(breach.on_key().with_help(
                "each setting needs one fixed path; for a choice, use `enum` or a list of types such as `[\"string\", \"null\"]`",
            ));
        }
        _ => return None,
    };
    Some(Breach::new(
        pointer,
        format!("`{keyword}` must be {expected}"),
    ))
}

fn is_draft_2020(uri: &str) -> bool {
    matches!(
        uri.strip_suffix('#').unwrap_or(uri).split_once("://"),
        Some(("http" | "https", "json-schema.org/draft/2020-12/schema"))
    )
}

fn bad_name(pointer: String, name: &str) -> Breach {
    let breach = Breach::new(pointer, format!("`{name}` is not a valid config name")).with_help(
        "a name starts with a lower-case letter, and has only those, digits and single `_`",
    );
    let fixed = snake_case(name);
    if !is_property_name(&fixed) {
        return breach;
    }
    breach.with_help(format!(
        "write `{fixed}`; a variable in `env` can keep any name, as in `{}: \"${{config.{fixed}}}\"`",
        fixed.to_uppercase()
    ))
}

fn snake_case(name: &str) -> String {
    let mut spaced = String::new();
    for c in name.chars() {
        if c.is_ascii_uppercase() && spaced.ends_with(|before: char| before.is_ascii_lowercase()) {
            spaced.push('_');
        }
        spaced.push(c);
    }
    let words = spaced.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join("_").to_lowercase()
}

/// Checks the schema against the metaschema, and builds its validator.
pub(super) fn compile(root: &Value) -> Result<Validator, Breach> {
    options().build(&undeclared(root)).map_err(|error| {
        let pointer = error.instance_path().as_str();
        let breach = Breach::new(pointer, format!("this is not valid JSON Schema: {error}"));
        match error.kind() {
            ValidationErrorKind::AnyOf { .. } if pointer.ends_with("/type") => {
                Breach::new(pointer, format!("{} is not a type", error.instance())).with_help(
                    "the types are \"string\", \"integer\", \"number\", \"boolean\", \"array\", \"object\" and \"null\"",
                )
            }
            _ => breach,
        }
    })
}

pub(super) fn options() -> ValidationOptions<'static> {
    jsonschema::draft202012::options().should_validate_formats(false)
}

/// `root` without its `$schema`, of which the validator knows only one spelling.
pub(super) fn undeclared(root: &Value) -> Value {
    let mut root = root.clone();
    root.as_object_mut().map(|root| root.remove("$schema"));
    root
}
