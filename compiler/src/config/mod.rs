//! Each component's config, resolved as far as it can be before the root's values arrive.

mod compose;
mod known;
mod symbols;
mod validate;

use std::collections::BTreeMap;

use serde_json::Value;

pub(crate) use compose::{Budget, Fault, compose};
pub(crate) use known::{Known, Repeats};
pub use symbols::as_literal_config;
pub(crate) use symbols::{collect_forwarded, spell_symbols};
pub(crate) use validate::{missing_keys, violations};

use crate::json;
use crate::schema::ConfigSchema;

/// A config value in which only references to root config are left open.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Template {
    /// Neither an array nor an object.
    Scalar(Value),
    /// The root's value at this path.
    Root(String),
    /// A string with at least one hole.
    Text(Vec<Piece>),
    /// A string that spells one root reference, for an overlay to pass on.
    Symbolic(String),
    Array(Vec<Template>),
    Object(BTreeMap<String, Template>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Piece {
    Literal(String),
    Root(String),
}

/// Where a walk through a template ends.
pub(crate) enum Found<'t, 'p> {
    Nothing,
    /// Anything but a root reference.
    Value(&'t Template),
    /// A root reference, and the part of the path that is left over.
    Root(&'t str, &'p str),
}

/// A component's template and the schema it is meant to fit.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    pub template: &'a Template,
    pub schema: Option<&'a ConfigSchema>,
}

impl Template {
    /// The template of the root.
    pub fn root() -> Self {
        Self::Root(String::new())
    }

    /// The template of a component that was given nothing.
    pub fn defaults(schema: Option<&ConfigSchema>) -> Self {
        schema.map_or(Self::Object(BTreeMap::new()), |schema| {
            Self::from(&schema.defaults)
        })
    }

    pub fn find<'p>(&self, path: &'p str) -> Found<'_, 'p> {
        let (key, rest) = path.split_once('.').unwrap_or((path, ""));
        match self {
            Self::Root(reference) => Found::Root(reference, path),
            _ if path.is_empty() => Found::Value(self),
            Self::Object(members) => members
                .get(key)
                .map_or(Found::Nothing, |member| member.find(rest)),
            _ => Found::Nothing,
        }
    }

    /// The value, if it holds no root reference.
    pub fn known(&self) -> Option<Value> {
        match self {
            Self::Scalar(value) => Some(value.clone()),
            Self::Symbolic(text) => Some(text.as_str().into()),
            Self::Root(_) | Self::Text(_) => None,
            Self::Array(items) => items.iter().map(Self::known).collect(),
            Self::Object(members) => {
                let known = |(key, member): (&String, &Self)| Some((key.clone(), member.known()?));
                members
                    .iter()
                    .map(known)
                    .collect::<Option<_>>()
                    .map(Value::Object)
            }
        }
    }

    /// The root paths that the value at `path` is made from.
    pub fn root_paths(&self, path: &str) -> Vec<String> {
        let whole = |inner: &Self| inner.root_paths("");
        match self.find(path) {
            Found::Root(reference, rest) => vec![json::join(reference, rest)],
            Found::Value(Self::Text(pieces)) => pieces
                .iter()
                .filter_map(|piece| match piece {
                    Piece::Root(path) => Some(path.clone()),
                    Piece::Literal(_) => None,
                })
                .collect(),
            Found::Value(Self::Array(items)) => items.iter().flat_map(whole).collect(),
            Found::Value(Self::Object(members)) => members.values().flat_map(whole).collect(),
            Found::Value(_) | Found::Nothing => Vec::new(),
        }
    }

    fn merge_missing(&mut self, defaults: &Value) {
        let (Self::Object(members), Value::Object(defaults)) = (self, defaults) else {
            return;
        };
        for (key, default) in defaults {
            match members.get_mut(key) {
                Some(member) => member.merge_missing(default),
                None => drop(members.insert(key.clone(), default.into())),
            }
        }
    }
}

impl From<&Value> for Template {
    fn from(value: &Value) -> Self {
        match value {
            Value::Array(items) => Self::Array(items.iter().map(Self::from).collect()),
            Value::Object(members) => {
                let member = |(key, value): (&String, &Value)| (key.clone(), value.into());
                Self::Object(members.iter().map(member).collect())
            }
            scalar => Self::Scalar(scalar.clone()),
        }
    }
}

impl<'a> Scope<'a> {
    pub fn default_at(self, path: &str) -> Option<&'a Value> {
        self.schema?.default_at(path)
    }
}
