use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// A plan as people see it, with secrets masked.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Topology {
    /// Sorted by moniker.
    pub programs: Vec<ProgramInfo>,
    pub pruned: Vec<Pruned>,
    pub edges: Vec<EdgeInfo>,
}

impl Topology {
    pub fn program(&self, moniker: &str) -> Option<&ProgramInfo> {
        let found = (self.programs).binary_search_by_key(&moniker, |program| &program.moniker);
        found.ok().map(|index| &self.programs[index])
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProgramInfo {
    pub moniker: String,
    pub site: SiteKind,
    /// Its manifest, if that is a local file.
    pub manifest: Option<PathBuf>,
    /// It takes keystrokes.
    pub terminal: bool,
    /// The image, executable and arguments, in order.
    pub command: Vec<Detail>,
    pub env: Vec<Detail>,
    pub mounts: Vec<Detail>,
    pub endpoints: Vec<Detail>,
    pub slots: Vec<Detail>,
    /// Everything it can reach, in words.
    pub reach: Vec<String>,
}

/// One thing a program is given.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Detail {
    pub name: String,
    pub value: String,
    pub origins: Vec<Origin>,
}

/// Where a value came from, step by step: a variable, a root config path, the component's own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Origin(pub Vec<String>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SiteKind {
    Direct,
    Vm,
    Compose,
    Kubernetes,
}

impl fmt::Display for SiteKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Direct => "direct",
            Self::Vm => "vm",
            Self::Compose => "compose",
            Self::Kubernetes => "kubernetes",
        })
    }
}

/// A component whose program was removed as dead code.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pruned {
    pub moniker: String,
    pub manifest: Option<PathBuf>,
    pub reason: String,
}

/// An arrow from a caller to what it calls or mounts.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct EdgeInfo {
    /// What [`super::Exchange::edge`] and [`super::EdgeRate::edge`] refer to.
    pub id: String,
    pub from: Node,
    pub to: Node,
    /// The slot's or export's name.
    pub label: String,
    /// The capability's kind, such as `mcp`.
    pub capability: String,
    pub weak: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Node {
    Program(String),
    Export(String),
    External(String),
    Storage(String),
    Framework(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EdgeKind {
    Binding,
    ExternalSlot,
    Export,
}
