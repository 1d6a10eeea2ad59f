//! Rewrites the `config` that a parent gives its child in terms of root config.

use serde_json::Value;

use super::symbols::{SYMBOLIC_CONFIG, SYMBOLIC_STRING, marked};
use super::{Found, Piece, Scope, Template};
use crate::limits::{MAX_CONFIG_BYTES, MAX_NESTING, MAX_TOTAL_CONFIG_BYTES};
use crate::scenario::{Interpolated, Part};
use crate::schema::{self, ConfigSchema};
use crate::{Diagnostic, json};

/// A mistake at a JSON pointer into the `config` as written.
pub(crate) struct Fault {
    pub pointer: String,
    pub error: Diagnostic,
}

/// The bytes that forwarding may still copy, since it can double a value at every level.
pub(crate) struct Budget(usize);

impl Default for Budget {
    fn default() -> Self {
        Self(MAX_TOTAL_CONFIG_BYTES)
    }
}

pub(crate) fn compose(
    config: Option<&Value>,
    schema: Option<&ConfigSchema>,
    parent: Scope,
    budget: &mut Budget,
) -> Result<Template, Vec<Fault>> {
    let Some(config) = config else {
        return Ok(Template::defaults(schema));
    };
    let allowance = budget.0.min(MAX_CONFIG_BYTES);
    let mut composer = Composer {
        parent,
        left: allowance,
        faults: Vec::new(),
    };
    let mut template = match (schema, config) {
        (Some(_), Value::Object(_)) => composer.value(config, ""),
        (Some(_), _) => composer.fail("", not_an_object()),
        (None, _) => composer.fail(
            "",
            Diagnostic::error("`config` is given, but the manifest has no `config_schema`"),
        ),
    };
    budget.0 -= allowance - composer.left;
    if composer.faults.is_empty() && !matches!(template, Template::Object(_)) {
        composer.fail("", not_an_object());
    }
    if let Some(schema) = schema {
        template.merge_missing(&schema.defaults);
    }
    if composer.faults.is_empty() {
        Ok(template)
    } else {
        Err(composer.faults)
    }
}

fn not_an_object() -> Diagnostic {
    Diagnostic::error("`config` must be an object")
        .with_help("forward values one at a time, as in `config: { name: \"${config.name}\" }`")
}

struct Composer<'a> {
    parent: Scope<'a>,
    left: usize,
    faults: Vec<Fault>,
}

impl Composer<'_> {
    fn fail(&mut self, pointer: &str, error: Diagnostic) -> Template {
        let pointer = pointer.to_owned();
        self.faults.push(Fault { pointer, error });
        Template::Scalar(Value::Null)
    }

    fn value(&mut self, value: &Value, pointer: &str) -> Template {
        let composed = if let Some(path) = marked(value, SYMBOLIC_CONFIG) {
            self.symbolic(path)
        } else if let Some(text) = marked(value, SYMBOLIC_STRING) {
            Ok(Template::Scalar(text.into()))
        } else {
            match value {
                Value::String(text) => self.string(text),
                Value::Array(items) => {
                    let item = |(index, item)| self.value(item, &format!("{pointer}/{index}"));
                    Ok(Template::Array(
                        items.iter().enumerate().map(item).collect(),
                    ))
                }
                Value::Object(members) => {
                    let member = |(key, member): (&String, _)| {
                        (
                            key.clone(),
                            self.value(member, &json::pointer_to(pointer, key)),
                        )
                    };
                    Ok(Template::Object(members.iter().map(member).collect()))
                }
                scalar => Ok(Template::Scalar(scalar.clone())),
            }
        };
        composed.unwrap_or_else(|error| self.fail(pointer, error))
    }

    fn string(&mut self, text: &str) -> Result<Template, Diagnostic> {
        let parsed: Interpolated = text
            .parse()
            .map_err(|message: String| Diagnostic::error(message))?;
        match parsed.parts() {
            [Part::Config(path)] => self.forward(path),
            [Part::Literal(dollar), Part::Config(path)] if dollar == "$" => self.symbolic(path),
            _ if text.contains("$${") => Err(Diagnostic::error(
                "`$${config...}` must be the whole string",
            )),
            parts => self.mixed(parts),
        }
    }

    fn forward(&mut self, path: &str) -> Result<Template, Diagnostic> {
        if !self.parent.schema.is_some_and(|schema| schema.has(path)) {
            return Err(schema::unknown_path(self.parent.schema, path));
        }
        match self.parent.template.find(path) {
            Found::Root(reference, rest) => Ok(Template::Root(json::join(reference, rest))),
            Found::Value(template) => match spend(template, &mut self.left, 0) {
                Some(()) => Ok(template.clone()),
                None => Err(Diagnostic::error(format!(
                    "forwarding `{}` makes the config too large",
                    json::config_name(path)
                ))
                .with_help(format!(
                    "the limits are {MAX_NESTING} levels, {} MiB for a component and {} MiB for a scenario",
                    MAX_CONFIG_BYTES >> 20,
                    MAX_TOTAL_CONFIG_BYTES >> 20
                ))),
            },
            Found::Nothing => {
                let message = format!("`{}` was given no value, so it cannot be forwarded", json::config_name(path));
                Err(Diagnostic::error(message).with_help("set it where this manifest is included, or give it a `default`"))
            }
        }
    }

    fn mixed(&mut self, parts: &[Part]) -> Result<Template, Diagnostic> {
        let mut pieces = Vec::new();
        for part in parts {
            match part {
                Part::Literal(text) => pieces.push(Piece::Literal(text.clone())),
                Part::Config(path) => match self.forward(path)? {
                    Template::Root(path) => pieces.push(Piece::Root(path)),
                    Template::Text(inner) => pieces.extend(inner),
                    other => {
                        let text = other.known().as_ref().and_then(json::inserted);
                        pieces.push(Piece::Literal(text.ok_or_else(|| Diagnostic::error(format!(
                            "`{part}` cannot be part of a string: it is null, or a list or object that depends on root config"
                        )))?));
                    }
                },
                Part::Slots(_) | Part::Item(_) => {
                    return Err(Diagnostic::error(format!(
                        "a child's `config` can use only `${{config...}}`, not `{part}`"
                    ))
                    .with_help("to give a child a URL, declare a slot in the child and bind it"));
                }
            }
        }
        let has_hole = pieces.iter().any(|piece| matches!(piece, Piece::Root(_)));
        let text = Template::Text(pieces);
        Ok(if has_hole {
            text
        } else {
            Template::Scalar(spelled(&text))
        })
    }

    fn symbolic(&mut self, path: &str) -> Result<Template, Diagnostic> {
        let template = self.forward(path)?;
        let text = json::inserted(&spelled(&template))
            .ok_or_else(|| Diagnostic::error(format!("`{}` is null", json::config_name(path))))?;
        Ok(match template {
            Template::Root(_) | Template::Symbolic(_) => Template::Symbolic(text),
            _ => Template::Scalar(text.into()),
        })
    }
}

/// The value with each root reference as the text `${config.PATH}`.
fn spelled(template: &Template) -> Value {
    let reference = |path: &String| Part::Config(path.clone()).to_string();
    let piece = |piece: &Piece| match piece {
        Piece::Literal(text) => text.clone(),
        Piece::Root(path) => reference(path),
    };
    match template {
        Template::Scalar(value) => value.clone(),
        Template::Symbolic(text) => text.as_str().into(),
        Template::Root(path) => reference(path).into(),
        Template::Text(pieces) => pieces.iter().map(piece).collect::<String>().into(),
        Template::Array(items) => items.iter().map(spelled).collect(),
        Template::Object(members) => members
            .iter()
            .map(|(key, member)| (key, spelled(member)))
            .collect(),
    }
}

/// Takes the memory of a copy of `template` from `left`. After a failure nothing is left.
fn spend(template: &Template, left: &mut usize, depth: usize) -> Option<()> {
    const NODE: usize = 2 * size_of::<Template>();
    let own = match template {
        Template::Scalar(value) => value.as_str().map_or(0, str::len),
        Template::Root(text) | Template::Symbolic(text) => text.len(),
        Template::Text(pieces) => pieces
            .iter()
            .map(|(Piece::Literal(text) | Piece::Root(text))| NODE + text.len())
            .sum(),
        Template::Array(_) => 0,
        Template::Object(members) => members.keys().map(String::len).sum(),
    };
    *left = left.saturating_sub(NODE + own);
    match template {
        _ if *left == 0 || depth > MAX_NESTING => None,
        Template::Array(items) => items
            .iter()
            .try_for_each(|item| spend(item, left, depth + 1)),
        Template::Object(members) => members
            .values()
            .try_for_each(|member| spend(member, left, depth + 1)),
        _ => Some(()),
    }
}
