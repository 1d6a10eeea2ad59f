//! What components need, offer and own.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CapabilityKind {
    Http,
    Mcp,
    Llm,
    A2a,
    Component,
    Docker,
    Kvm,
    Storage,
}

/// A capability type. Two match only when both fields are equal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Capability {
    pub kind: CapabilityKind,
    pub profile: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Slot {
    pub kind: CapabilityKind,
    pub profile: Option<String>,
    #[serde(default)]
    pub optional: bool,
    #[serde(default)]
    pub multiple: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Provide {
    pub kind: CapabilityKind,
    pub profile: Option<String>,
    pub endpoint: Option<String>,
}

/// Storage that a component owns. In a manifest, `T` is text that is yet to be rendered.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(
    deny_unknown_fields,
    bound(deserialize = "T: Deserialize<'de> + Default")
)]
pub struct Resource<T = String> {
    pub kind: CapabilityKind,
    #[serde(default)]
    pub params: ResourceParams<T>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ResourceParams<T = String> {
    pub size: Option<T>,
    pub retention: Option<T>,
    pub sharing: Option<T>,
}

impl Slot {
    pub fn capability(&self) -> Capability {
        Capability {
            kind: self.kind,
            profile: self.profile.clone(),
        }
    }
}

impl Provide {
    pub fn capability(&self) -> Capability {
        Capability {
            kind: self.kind,
            profile: self.profile.clone(),
        }
    }
}

impl From<CapabilityKind> for Capability {
    fn from(kind: CapabilityKind) -> Self {
        Self {
            kind,
            profile: None,
        }
    }
}

impl fmt::Display for CapabilityKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.serialize(f)
    }
}

impl fmt::Display for Capability {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.profile {
            Some(profile) => write!(f, "{} (profile \"{profile}\")", self.kind),
            None => self.kind.fmt(f),
        }
    }
}

impl<T> ResourceParams<T> {
    pub(crate) fn named(&self) -> [(&'static str, Option<&T>); 3] {
        [
            ("size", self.size.as_ref()),
            ("retention", self.retention.as_ref()),
            ("sharing", self.sharing.as_ref()),
        ]
    }
}

impl CapabilityKind {
    /// The capabilities that `framework.NAME` offers.
    pub(crate) const FRAMEWORK: [Self; 3] = [Self::Component, Self::Docker, Self::Kvm];

    pub(crate) fn framework(name: &str) -> Option<Self> {
        Self::FRAMEWORK
            .into_iter()
            .find(|kind| kind.to_string() == name)
    }
}
