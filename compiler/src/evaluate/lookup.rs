//! Finds the value at one of a component's config paths.

use serde_json::{Map, Value};

use super::{EvalError, Node};
use crate::config::{Found, Piece, Template};
use crate::json;

impl Node<'_> {
    /// The value at `path` given the `root` config, or nothing if it is not set.
    pub(super) fn lookup(&self, path: &str, root: &Value) -> Result<Option<Value>, EvalError> {
        let found = match self.template.find(path) {
            Found::Nothing => None,
            Found::Value(template) => fill(template, root)?,
            Found::Root(reference, rest) => {
                let mut value = json::at(root, reference);
                for key in json::segments(rest) {
                    match value {
                        Some(Value::Object(members)) => value = members.get(key),
                        // An explicit null, say, which no default reaches into.
                        Some(_) => return Ok(None),
                        None => break,
                    }
                }
                value.cloned()
            }
        };
        let default = self.scope().default_at(path);
        Ok(match (found, default) {
            (Some(mut value), Some(default)) => {
                json::merge_missing(&mut value, default);
                Some(value)
            }
            (found, default) => found.or_else(|| default.cloned()),
        })
    }
}

/// An object leaves out the members that are not set; a string or list that needs one is not set.
fn fill(template: &Template, root: &Value) -> Result<Option<Value>, EvalError> {
    Ok(match template {
        Template::Scalar(_) | Template::Symbolic(_) => template.known(),
        Template::Root(path) => json::at(root, path).cloned(),
        Template::Text(pieces) => {
            let texts = pieces.iter().map(|piece| match piece {
                Piece::Literal(text) => Ok(Some(text.clone())),
                Piece::Root(path) => {
                    let null = || {
                        EvalError::new(format!(
                            "root `config.{path}` is null, so it cannot be part of a string"
                        ))
                        .blaming(Some(path))
                    };
                    json::at(root, path)
                        .map(|value| json::inserted(value).ok_or_else(null))
                        .transpose()
                }
            });
            texts
                .collect::<Result<Option<String>, _>>()?
                .map(Value::String)
        }
        Template::Array(items) => items
            .iter()
            .map(|item| fill(item, root))
            .collect::<Result<_, _>>()?,
        Template::Object(members) => {
            let mut object = Map::new();
            for (key, member) in members {
                object.extend(fill(member, root)?.map(|value| (key.clone(), value)));
            }
            Some(object.into())
        }
    })
}
