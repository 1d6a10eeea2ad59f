//! JSON5 with a span on every key and value.

#[cfg(test)]
mod fuzz;
mod layout;
mod parser;
mod scalar;

use serde_json::{Number, Value};

pub(crate) use parser::parse_partly;

use crate::{Diagnostic, Source, Span};

/// A value and the bytes it was written in.
#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub span: Span,
    pub kind: Kind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Null,
    Bool(bool),
    Number(Number),
    /// `NaN`, `Infinity` or a float out of range.
    NotFinite,
    String(String),
    Array(Vec<Node>),
    Object(Object),
}

/// An object's members as written, repeated keys included.
#[derive(Clone, Debug, PartialEq)]
pub struct Object {
    members: Vec<Member>,
    /// Indices of `members`, sorted by the [`rank`] of the key and then by position.
    by_key: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    pub key: String,
    pub key_span: Span,
    pub value: Node,
}

/// Parses one JSON5 value. The error has no code.
pub fn parse(source: &Source) -> Result<Node, Diagnostic> {
    parse_partly(source).map_err(|stop| stop.error)
}

impl Node {
    /// The plain value: the last of a repeated key wins, and what is not finite is null.
    pub fn to_value(&self) -> Value {
        match &self.kind {
            Kind::Null | Kind::NotFinite => Value::Null,
            Kind::Bool(value) => Value::Bool(*value),
            Kind::Number(value) => Value::Number(value.clone()),
            Kind::String(value) => Value::String(value.clone()),
            Kind::Array(items) => items.iter().map(Self::to_value).collect(),
            Kind::Object(object) => {
                let entry = |member: &Member| (member.key.clone(), member.value.to_value());
                Value::Object(object.members.iter().map(entry).collect())
            }
        }
    }

    pub fn as_str(&self) -> Option<&str> {
        match &self.kind {
            Kind::String(text) => Some(text),
            _ => None,
        }
    }

    pub fn as_array(&self) -> Option<&[Node]> {
        match &self.kind {
            Kind::Array(items) => Some(items),
            _ => None,
        }
    }

    pub fn as_object(&self) -> Option<&Object> {
        match &self.kind {
            Kind::Object(object) => Some(object),
            _ => None,
        }
    }

    /// The value of `key`, if this is an object that has it.
    pub fn get(&self, key: &str) -> Option<&Node> {
        Some(&self.as_object()?.member(key)?.value)
    }

    /// What sort of value this is, such as "a string", for messages.
    pub fn describe(&self) -> &'static str {
        match self.kind {
            Kind::Null => "null",
            Kind::Bool(_) => "a boolean",
            Kind::Number(_) | Kind::NotFinite => "a number",
            Kind::String(_) => "a string",
            Kind::Array(_) => "a list",
            Kind::Object(_) => "an object",
        }
    }
}

/// The length comes first, so that most comparisons never read the text.
fn rank(key: &str) -> (usize, &str) {
    (key.len(), key)
}

impl Object {
    fn new(members: Vec<Member>) -> Self {
        let mut by_key: Vec<usize> = (0..members.len()).collect();
        by_key.sort_by_key(|&index| rank(&members[index].key));
        Self { members, by_key }
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The last member named `key`.
    pub fn member(&self, key: &str) -> Option<&Member> {
        let after = self
            .by_key
            .partition_point(|&index| rank(&self.members[index].key) <= rank(key));
        let member = &self.members[self.by_key[after.checked_sub(1)?]];
        (member.key == key).then_some(member)
    }

    /// Each member that repeats a key, after the member it repeats.
    pub fn repeats(&self) -> impl Iterator<Item = (&Member, &Member)> {
        self.by_key
            .windows(2)
            .map(|pair| (&self.members[pair[0]], &self.members[pair[1]]))
            .filter(|(first, second)| first.key == second.key)
    }
}
