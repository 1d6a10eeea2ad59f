//! Finds where something is written.

use crate::syntax::{Kind, Node};
use crate::{Location, Source, Span, json};

/// A position in a manifest's tree. A step to something that is not written stays where it is,
/// so a shorthand is blamed in place of the long form it stands for.
#[derive(Clone, Copy)]
pub(crate) struct Place<'a> {
    source: &'a Source,
    node: &'a Node,
    key: Option<&'a Span>,
    written: bool,
}

impl<'a> Place<'a> {
    pub fn new(source: &'a Source, node: &'a Node) -> Self {
        Self {
            source,
            node,
            key: None,
            written: true,
        }
    }

    pub fn get(self, key: &str) -> Self {
        let member = self.node.as_object().and_then(|object| object.member(key));
        self.step(member.map(|member| (&member.value, Some(&member.key_span))))
    }

    pub fn index(self, index: usize) -> Self {
        let item = self.node.as_array().and_then(|items| items.get(index));
        self.step(item.map(|item| (item, None)))
    }

    /// The field `key` if it has a value, or else the field `otherwise`.
    pub fn either(self, key: &str, otherwise: &str) -> Self {
        let place = self.get(key);
        if place.written && place.node.kind != Kind::Null {
            place
        } else {
            self.get(otherwise)
        }
    }

    /// Follows a JSON pointer.
    pub fn pointer(self, pointer: &str) -> Self {
        json::pointer_steps(pointer).fold(self, |place, step| match step.parse() {
            Ok(index) if place.node.as_array().is_some() => place.index(index),
            _ => place.get(&step),
        })
    }

    fn step(self, next: Option<(&'a Node, Option<&'a Span>)>) -> Self {
        match next {
            Some((node, key)) if self.written => Self { node, key, ..self },
            _ => Self {
                written: false,
                ..self
            },
        }
    }

    /// Whether every step found what it looked for.
    pub fn is_written(self) -> bool {
        self.written
    }

    pub fn value(self) -> Location {
        self.source.locate(self.node.span.clone())
    }

    /// The key of a member; for anything else, the value.
    pub fn key(self) -> Location {
        self.source
            .locate(self.key.unwrap_or(&self.node.span).clone())
    }

    /// The value as it is written.
    pub fn text(self) -> &'a str {
        &self.source.text()[self.node.span.clone()]
    }

    pub fn key_text(self) -> &'a str {
        self.key
            .map_or("", |span| &self.source.text()[span.clone()])
    }

    pub fn start_of_file(self) -> Location {
        self.source.locate(0..0)
    }

    /// A binding's `slot`, or its `to` in dot form.
    pub fn target(self) -> Location {
        self.either("slot", "to").value()
    }

    /// A binding's `capability`, or its `from` in dot form.
    pub fn source(self) -> Location {
        self.either("capability", "from").value()
    }
}
