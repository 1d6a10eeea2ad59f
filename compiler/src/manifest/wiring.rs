//! Bindings and exports.

use std::collections::BTreeSet;
use std::fmt;

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::Manifest;

/// Where a bound or exported capability is declared.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    Child(String),
    Slots,
    Provides,
    Resources,
    Framework,
    /// `self` or a bare name. None is left in a valid manifest.
    Unresolved,
}

#[derive(Debug)]
pub(crate) struct Binding {
    pub child: String,
    pub slot: String,
    pub owner: Owner,
    pub capability: String,
    pub weak: bool,
    pub written_with_self: bool,
    pub flaw: Option<BindingFlaw>,
}

/// A mistake that is seen while reading, but reported in its turn among the checks.
#[derive(Clone, Copy, Debug)]
pub(crate) enum BindingFlaw {
    /// This field has a dot although `slot` and `capability` are given.
    MixedForm(&'static str),
    TargetIsSelf,
}

#[derive(Debug)]
pub(crate) struct ExportDecl {
    pub owner: Owner,
    pub name: String,
    pub written_with_self: bool,
}

impl Owner {
    pub fn parse(text: &str) -> Option<Self> {
        Some(match text {
            "self" => Self::Unresolved,
            "slots" => Self::Slots,
            "provides" => Self::Provides,
            "resources" => Self::Resources,
            "framework" => Self::Framework,
            _ => Self::Child(
                text.strip_prefix('#')
                    .filter(|name| !name.is_empty())?
                    .to_owned(),
            ),
        })
    }
}

impl Manifest {
    /// The names under `owner` that are bound to a child or exported.
    pub fn passed_on(&self, owner: &Owner) -> BTreeSet<&str> {
        let bound = self.bindings.iter().map(|b| (&b.owner, &b.capability));
        let exported = self.exports.values().map(|e| (&e.owner, &e.name));
        let wanted = bound.chain(exported).filter(|(from, _)| *from == owner);
        wanted.map(|(_, name)| name.as_str()).collect()
    }

    /// Decides whether each `self.NAME` and bare name is a slot or a provide.
    pub(super) fn resolve_own_names(&mut self) {
        let bound = self
            .bindings
            .iter_mut()
            .map(|b| (&mut b.owner, &b.capability));
        let exported = self.exports.values_mut().map(|e| (&mut e.owner, &e.name));
        for (owner, name) in bound.chain(exported) {
            if *owner == Owner::Unresolved && self.provides.contains_key(name) {
                *owner = Owner::Provides;
            } else if *owner == Owner::Unresolved && self.slots.contains_key(name) {
                *owner = Owner::Slots;
            }
        }
    }
}

/// Splits `LEFT.RIGHT`, which has one dot and no empty side.
pub(super) fn split_pair(text: &str) -> Option<(&str, &str)> {
    text.split_once('.')
        .filter(|(left, right)| !left.is_empty() && !right.is_empty() && !right.contains('.'))
}

/// The use and the export of an overlay entry.
pub(crate) fn overlay_parts(entry: &str) -> Option<(&str, &str)> {
    split_pair(entry.strip_prefix('#')?)
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Child(name) => return write!(f, "#{name}"),
            Self::Slots => "slots",
            Self::Provides => "provides",
            Self::Resources => "resources",
            Self::Framework => "framework",
            Self::Unresolved => "self",
        })
    }
}

impl Serialize for Binding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("to", &format_args!("#{}", self.child))?;
        map.serialize_entry("slot", &self.slot)?;
        map.serialize_entry("from", &format_args!("{}", self.owner))?;
        map.serialize_entry("capability", &self.capability)?;
        map.serialize_entry("weak", &self.weak)?;
        map.end()
    }
}

impl Serialize for ExportDecl {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{}.{}", self.owner, self.name))
    }
}
