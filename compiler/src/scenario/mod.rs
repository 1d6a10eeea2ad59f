//! A linked scenario. Its serde form is the Scenario IR.

mod capability;
mod command;
#[cfg(test)]
mod fuzz;
mod interpolation;
mod mount;
mod numbering;
mod program;
mod reference;
mod settings;
mod template;

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use url::Url;

pub use capability::{Capability, CapabilityKind, Provide, Resource, ResourceParams, Slot};
pub use command::{Argument, Each, EnvValue, Guard, When, Words};
pub use interpolation::{Interpolated, Part};
pub use mount::{FileMount, FileSource, Mount, MountPart};
pub use program::{CloudInit, Egress, Endpoint, Launch, Program, Protocol, Scalar, Vm};
pub(crate) use reference::{Mention, slot_name};
pub use settings::{Settings, Stop};
pub use template::{
    Backend, CatalogEntry, CatalogManifest, ChildTemplate, TemplateBinding, TemplateConfig,
    TemplateLimits,
};

/// The version of the Scenario IR that is written and read.
pub(crate) const IR_VERSION: u32 = 6;

/// A component's place in the manifest tree. Ids shift with edits, and the passes leave gaps.
pub type ComponentId = usize;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "schema", rename = "amber.scenario.ir")]
pub struct Scenario {
    pub version: u32,
    pub root: ComponentId,
    /// Sorted by id.
    pub components: Vec<Component>,
    #[serde(rename = "bindings")]
    pub edges: Vec<Edge>,
    /// Sorted by name.
    pub exports: Vec<Export>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub manifest_catalog: BTreeMap<String, CatalogEntry>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Component {
    pub id: ComponentId,
    /// `/` for the root, else like `/team/judge`.
    pub moniker: String,
    pub parent: Option<ComponentId>,
    /// Sorted by moniker.
    pub children: Vec<ComponentId>,
    /// The manifest's URL as it was requested.
    pub resolved_url: Option<Url>,
    pub digest: String,
    /// As the parent wrote it.
    pub config: Option<Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub config_schema: Option<Value>,
    pub program: Option<Program>,
    #[serde(default)]
    pub slots: BTreeMap<String, Slot>,
    #[serde(default)]
    pub provides: BTreeMap<String, Provide>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub exports: BTreeMap<String, ExportTarget>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub resources: BTreeMap<String, Resource>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub child_templates: BTreeMap<String, ChildTemplate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub metadata: Option<Value>,
}

/// What a component shows to its parent under some name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "target", rename_all = "snake_case")]
pub enum ExportTarget {
    SelfProvide { provide: String },
    SelfSlot { slot: String },
    ChildExport { child: String, export: String },
}

/// One origin filling one slot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Edge {
    pub from: Origin,
    pub to: SlotRef,
    /// A weak edge sets no start order.
    pub weak: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Origin {
    Component(ProvideRef),
    Resource {
        component: ComponentId,
        resource: String,
    },
    Framework {
        /// `component`, `docker` or `kvm`.
        capability: CapabilityKind,
        /// The component whose manifest named the capability.
        authority_realm: ComponentId,
    },
    /// Supplied from outside, through a slot of the root.
    External {
        slot: SlotRef,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SlotRef {
    pub component: ComponentId,
    pub slot: String,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ProvideRef {
    pub component: ComponentId,
    pub provide: String,
}

/// What the scenario offers to the outside.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Export {
    pub name: String,
    pub capability: Capability,
    pub from: ProvideRef,
}

impl Scenario {
    pub fn component(&self, id: ComponentId) -> Option<&Component> {
        let index = self.components.binary_search_by_key(&id, |c| c.id).ok()?;
        Some(&self.components[index])
    }

    /// The endpoint behind a provide.
    pub fn endpoint(&self, provide: &ProvideRef) -> Option<&Endpoint> {
        let component = self.component(provide.component)?;
        let name = component
            .provides
            .get(&provide.provide)?
            .endpoint
            .as_ref()?;
        let endpoints = &component.program.as_ref()?.endpoints;
        endpoints.iter().find(|endpoint| endpoint.name == *name)
    }
}

impl Edge {
    /// The components that it starts or ends at.
    pub(crate) fn ends(&self) -> impl Iterator<Item = ComponentId> + use<> {
        let start = match &self.from {
            Origin::Component(ProvideRef { component, .. })
            | Origin::Resource { component, .. } => Some(*component),
            Origin::Framework { .. } | Origin::External { .. } => None,
        };
        start.into_iter().chain([self.to.component])
    }
}

/// Deserializes a type that is written as a string.
fn from_text<'de, D: Deserializer<'de>, T: std::str::FromStr<Err = String>>(
    deserializer: D,
) -> Result<T, D::Error> {
    let text = String::deserialize(deserializer)?;
    text.parse().map_err(serde::de::Error::custom)
}
