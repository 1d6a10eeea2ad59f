//! What can be said about a config value at compile time.

use serde_json::Value;

use super::{Found, Scope, Template};
use crate::json;
use crate::schema::ConfigSchema;

/// Answers questions about one component's config.
#[derive(Clone, Copy)]
pub(crate) struct Known<'a> {
    pub scope: Scope<'a>,
    pub root_schema: Option<&'a ConfigSchema>,
}

/// What an `each` comes to.
pub(crate) enum Repeats {
    Known(Vec<Value>),
    Runtime,
    NotAList,
}

#[derive(Clone, PartialEq)]
enum Outcome {
    Missing,
    Value(Value),
    Unknown,
}

impl Known<'_> {
    /// The value at `path`, if it can be only one.
    pub fn value(self, path: &str) -> Option<Value> {
        match agreed(self.outcomes(path))? {
            Outcome::Value(value) => Some(value),
            Outcome::Missing | Outcome::Unknown => None,
        }
    }

    /// Whether `path` has a value, if that is certain.
    pub fn is_present(self, path: &str) -> Option<bool> {
        let present = |outcome| !matches!(outcome, Outcome::Missing | Outcome::Value(Value::Null));
        agreed(self.outcomes(path).into_iter().map(present))
    }

    pub fn repeats(self, path: &str) -> Repeats {
        let outcomes = self.outcomes(path);
        if outcomes.contains(&Outcome::Unknown) {
            return Repeats::Runtime;
        }
        let lists = outcomes.into_iter().map(|outcome| match outcome {
            Outcome::Value(Value::Array(items)) => Some(items),
            Outcome::Missing | Outcome::Value(Value::Null) => Some(Vec::new()),
            _ => None,
        });
        match lists.collect::<Option<Vec<_>>>() {
            Some(lists) => agreed(lists).map_or(Repeats::Runtime, Repeats::Known),
            None => Repeats::NotAList,
        }
    }

    fn outcomes(self, path: &str) -> Vec<Outcome> {
        let is_root = matches!(self.scope.template, Template::Root(_));
        let default = self.scope.default_at(path).filter(|_| !is_root);
        let omitted = || default.cloned().map_or(Outcome::Missing, Outcome::Value);
        match self.scope.template.find(path) {
            Found::Nothing => vec![omitted()],
            Found::Root(reference, rest) => self.of_root(reference, rest, omitted),
            Found::Value(template) => match template.known() {
                Some(value) if !matches!(template, Template::Symbolic(_)) => {
                    vec![Outcome::Value(value)]
                }
                _ => vec![Outcome::Unknown, Outcome::Missing],
            },
        }
    }

    fn of_root(self, reference: &str, rest: &str, omitted: impl Fn() -> Outcome) -> Vec<Outcome> {
        let full = json::join(reference, rest);
        if full.is_empty() {
            return vec![Outcome::Unknown];
        }
        let mut outcomes = Vec::new();
        for prefix in json::prefixes(&full).filter(|prefix| prefix.len() >= reference.len()) {
            let Some((schema, property)) = self
                .root_schema
                .and_then(|schema| Some((schema, schema.paths.get(prefix)?)))
            else {
                outcomes.push(omitted());
                break;
            };
            if !property.required && schema.default_at(prefix).is_none() {
                outcomes.push(omitted());
            }
            let admits = property.admits;
            if prefix == full {
                outcomes.extend(admits.null.then_some(Outcome::Value(Value::Null)));
                outcomes.extend((admits.object || admits.other).then_some(Outcome::Unknown));
            } else if admits.null || admits.other {
                outcomes.push(Outcome::Missing);
            }
            if !admits.object {
                break;
            }
        }
        outcomes
    }
}

/// The answer, if all of them are the same.
fn agreed<T: PartialEq>(answers: impl IntoIterator<Item = T>) -> Option<T> {
    let mut answers = answers.into_iter();
    let first = answers.next()?;
    answers.all(|other| other == first).then_some(first)
}
