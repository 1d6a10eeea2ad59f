//! Reads strings, numbers, lists, maps and free-form values.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Value;

use super::Reader;
use super::shape::Fields;
use crate::Diagnostic;
use crate::limits::MAX_REPORTED;
use crate::syntax::{Kind, Node, Object};

impl Reader<'_> {
    pub(super) fn mismatch<T>(&mut self, node: &Node, expected: &str) -> Option<T> {
        let mut error =
            Diagnostic::error(format!("expected {expected}, found {}", node.describe()));
        let written = self
            .source
            .text()
            .get(node.span.clone())
            .unwrap_or_default();
        if expected.starts_with("a string") && matches!(node.kind, Kind::Number(_) | Kind::Bool(_))
        {
            error = error.with_help(format!("put it in quotes: \"{written}\""));
        } else if node.kind == Kind::Null {
            error = error.with_help("to give no value, leave the field out");
        }
        self.reject(node, error)
    }

    pub(super) fn str<'n>(&mut self, node: &'n Node) -> Option<&'n str> {
        node.as_str().or_else(|| self.mismatch(node, "a string"))
    }

    pub(super) fn string(&mut self, node: &Node) -> Option<String> {
        self.str(node).map(str::to_owned)
    }

    pub(super) fn boolean(&mut self, node: &Node) -> Option<bool> {
        match node.kind {
            Kind::Bool(value) => Some(value),
            _ => self.mismatch(node, "`true` or `false`"),
        }
    }

    pub(super) fn integer(&mut self, node: &Node, max: u32) -> Option<u32> {
        let expected = format!("a whole number from 0 to {max}");
        let Kind::Number(number) = &node.kind else {
            return self.mismatch(node, &expected);
        };
        let value = number.as_u64().and_then(|value| u32::try_from(value).ok());
        value.filter(|value| *value <= max).or_else(|| {
            let message = format!("expected {expected}, found {number}");
            self.reject(node, Diagnostic::error(message))
        })
    }

    /// One of `options`, which serialize as strings.
    pub(super) fn choice<T: Serialize + Copy>(
        &mut self,
        node: &Node,
        noun: &str,
        options: &[T],
    ) -> Option<T> {
        let text = self.str(node)?;
        let word = |option: &T| crate::json::compact(option).replace('"', "");
        let found = options.iter().find(|option| word(option) == text);
        found.copied().or_else(|| {
            let words: Vec<String> = options.iter().map(word).collect();
            let error = Diagnostic::error(format!("unknown {noun} `{text}`"));
            self.reject(node, error.suggest(text, "write one of", &words))
        })
    }

    pub(super) fn list<T>(
        &mut self,
        node: &Node,
        mut read: impl FnMut(&mut Self, &Node) -> Option<T>,
    ) -> Option<Vec<T>> {
        let items = node
            .as_array()
            .or_else(|| self.mismatch(node, "a list, in `[ ]`"))?;
        let mut values = Vec::with_capacity(items.len());
        values.extend(items.iter().filter_map(|item| read(self, item)));
        Some(values)
    }

    pub(super) fn strings(&mut self, node: &Node) -> Option<Vec<String>> {
        self.list(node, Self::string)
    }

    /// A map from names to values, in which the last of a repeated name wins.
    pub(super) fn lenient_map<T>(
        &mut self,
        node: &Node,
        mut read: impl FnMut(&mut Self, &Node) -> Option<T>,
    ) -> Option<BTreeMap<String, T>> {
        let expected = "an object, as in `{ name: ... }`";
        let object = node.as_object().or_else(|| self.mismatch(node, expected))?;
        let members = object.members().iter();
        let entries = members.filter_map(|m| Some((m.key.clone(), read(self, &m.value)?)));
        Some(entries.collect())
    }

    pub(super) fn map<T>(
        &mut self,
        node: &Node,
        read: impl FnMut(&mut Self, &Node) -> Option<T>,
    ) -> Option<BTreeMap<String, T>> {
        if let Some(object) = node.as_object() {
            self.reject_repeats(node, object);
        }
        self.lenient_map(node, read)
    }

    pub(super) fn reject_repeats(&mut self, node: &Node, object: &Object) {
        for (first, second) in object.repeats().take(MAX_REPORTED) {
            let error =
                Diagnostic::error(format!("`{}` is given twice in this object", second.key))
                    .with_related(self.source.locate(first.key_span.clone()), "first here")
                    .with_related(
                        self.source.locate(second.key_span.clone()),
                        "and again here",
                    )
                    .with_help("merge the two, or rename one");
            self.record(second.key_span.start, &node.span, error);
        }
    }

    pub(super) fn free_form(&mut self, node: &Node) -> Option<Value> {
        self.reject_huge_integers(node);
        Some(node.to_value())
    }

    /// A free-form field, in which `NaN` too stands for no value.
    pub(super) fn optional_value(&mut self, fields: Fields, key: &str) -> Option<Value> {
        self.optional(fields, key, Self::free_form)
            .filter(|value| !value.is_null())
    }

    fn reject_huge_integers(&mut self, node: &Node) {
        match &node.kind {
            Kind::Array(items) => items
                .iter()
                .for_each(|item| self.reject_huge_integers(item)),
            Kind::Object(object) => {
                for member in object.members() {
                    self.reject_huge_integers(&member.value);
                }
            }
            Kind::Number(number)
                if number.as_f64().is_some_and(|n| number.is_f64() && n != 0.0) =>
            {
                let written = &self.source.text()[node.span.clone()];
                if written.contains(['x', 'X']) || !written.contains(['.', 'e', 'E']) {
                    let error = Diagnostic::error("this integer does not fit in 64 bits")
                        .with_help("write it as a string, or as a float such as `1e21`");
                    self.reject::<()>(node, error);
                }
            }
            _ => {}
        }
    }
}
