//! Text with `${...}` in it.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Text that may refer to config, slots and the current item.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interpolated {
    written: String,
    parts: Vec<Part>,
    /// On a launch's `image` or `path` only; see [`super::Launch::settings`]. They are kept here
    /// because a new field in `Launch` or `Program` would break the code that builds those.
    pub(super) settings: Option<Box<super::Settings>>,
}

/// A reference holds what follows its source's dot, so `${config}` is `Config("")`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Part {
    Literal(String),
    Config(String),
    Slots(String),
    Item(String),
}

impl Interpolated {
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// The text as written.
    pub fn as_str(&self) -> &str {
        &self.written
    }

    /// The text, if it refers to nothing.
    pub fn as_literal(&self) -> Option<&str> {
        matches!(self.parts[..], [] | [Part::Literal(_)]).then_some(&self.written)
    }

    /// The same text with `${config.}` and its like spelled without the dot.
    pub(crate) fn normalized(mut self) -> Self {
        if self.written.contains(".}") {
            self.written = self.parts.iter().map(Part::to_string).collect();
        }
        self
    }
}

impl FromStr for Interpolated {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Most texts are one literal or one reference.
        let mut parts = Vec::with_capacity(1);
        let mut rest = text;
        while let Some((before, after)) = rest.split_once("${") {
            let (inside, after) = after
                .split_once('}')
                .ok_or("a `${` is never closed with `}`")?;
            parts.extend(literal(before));
            parts.push(reference(inside)?);
            rest = after;
        }
        parts.extend(literal(rest));
        let written = text.to_owned();
        Ok(Self {
            written,
            parts,
            settings: None,
        })
    }
}

fn literal(text: &str) -> Option<Part> {
    (!text.is_empty()).then(|| Part::Literal(text.to_owned()))
}

fn reference(inside: &str) -> Result<Part, String> {
    let (source, query) = inside.split_once('.').unwrap_or((inside, ""));
    match source {
        "config" => Ok(Part::Config(query.to_owned())),
        "slots" => Ok(Part::Slots(query.to_owned())),
        "item" => Ok(Part::Item(query.to_owned())),
        _ => Err(format!(
            "`${{{inside}}}` does not start with `config`, `slots` or `item`"
        )),
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (source, query) = match self {
            Self::Literal(text) => return f.write_str(text),
            Self::Config(query) => ("config", query),
            Self::Slots(query) => ("slots", query),
            Self::Item(query) => ("item", query),
        };
        let dot = if query.is_empty() { "" } else { "." };
        write!(f, "${{{source}{dot}{query}}}")
    }
}

impl fmt::Display for Interpolated {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.written)
    }
}

impl Serialize for Interpolated {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.written)
    }
}

impl<'de> Deserialize<'de> for Interpolated {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        super::from_text(deserializer)
    }
}
