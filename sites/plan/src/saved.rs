//! The children and grants that a snapshot stores in a placement file.

use amber_compiler::Scenario;
use amber_compiler::dynamic::Blueprint;
use amber_compiler::scenario::{Component, ComponentId, Origin};
use serde::{Deserialize, Serialize};
use serde_json::Value;

pub const GRANTS_VERSION: u32 = 1;

/// What a snapshot's placement brings back.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    pub children: Vec<SavedChild>,
    pub grants: Vec<SavedGrant>,
}

/// The rest of a record follows from these, and is worked out again.
#[derive(Clone, Debug, Deserialize)]
pub struct SavedChild {
    pub authority_realm_id: ComponentId,
    pub name: String,
    pub template_name: String,
    pub selected_manifest_catalog_key: url::Url,
    #[serde(default)]
    pub input_bindings: Vec<InputBinding>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct InputBinding {
    pub slot: String,
    #[serde(default)]
    pub sources: Vec<SavedSource>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct SavedSource {
    pub from: Origin,
    pub weak: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedGrant {
    pub snapshot_grant_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent_snapshot_grant_id: Option<String>,
    pub root_authority_selector: Selector,
    pub sharer_component_id: String,
    pub holder_component_id: String,
    pub descriptor: Descriptor,
    #[serde(default, skip_serializing_if = "Value::is_null")]
    pub share_options: Value,
}

/// An authority that comes from the graph. The order of the fields is part of a `held_id`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Selector {
    SelfProvide {
        component_id: String,
        provide_name: String,
    },
    Binding {
        consumer_component_id: String,
        slot_name: String,
        provider_component_id: String,
        provider_capability_name: String,
    },
    ExternalSlotBinding {
        consumer_component_id: String,
        slot_name: String,
        external_slot_component_id: String,
        external_slot_name: String,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Descriptor {
    pub kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<String>,
    pub label: String,
}

impl Saved {
    /// Takes the value of `framework_children`.
    pub fn read_children(&mut self, value: Value) -> Result<(), String> {
        #[derive(Deserialize)]
        struct Wrapped {
            child: SavedChild,
        }
        let records: Option<Vec<Wrapped>> =
            serde_json::from_value(value).map_err(|e| e.to_string())?;
        self.children = records.into_iter().flatten().map(|w| w.child).collect();
        Ok(())
    }

    /// Takes the value of `dynamic_capabilities`.
    pub fn read_grants(&mut self, value: Value) -> Result<(), String> {
        #[derive(Deserialize)]
        struct Grants {
            version: u32,
            #[serde(default)]
            grants: Vec<SavedGrant>,
        }
        match serde_json::from_value(value).map_err(|e| e.to_string())? {
            Some(Grants {
                version: GRANTS_VERSION,
                grants,
            }) => self.grants = grants,
            Some(_) => {
                return Err(format!(
                    "this amber reads only version {GRANTS_VERSION} of it"
                ));
            }
            None => {}
        }
        Ok(())
    }

    /// The first child that `scenario` does not have, which means that the two do not belong together.
    pub fn first_unknown_child(&self, scenario: &Scenario) -> Option<&str> {
        let mut unknown = self.children.iter().filter(|c| c.find(scenario).is_none());
        unknown.next().map(|child| child.name.as_str())
    }
}

impl SavedChild {
    /// Its realm, its top component and its manifests, if `scenario` has them and its template.
    pub fn find<'a>(
        &self,
        scenario: &'a Scenario,
    ) -> Option<(&'a Component, &'a Component, Blueprint)> {
        let realm = scenario.component(self.authority_realm_id)?;
        realm.child_templates.get(&self.template_name)?;
        let mut children = realm
            .children
            .iter()
            .filter_map(|&id| scenario.component(id));
        let top = children.find(|child| child.moniker.rsplit('/').next() == Some(&self.name))?;
        let blueprint = Blueprint::frozen(
            &self.selected_manifest_catalog_key,
            &scenario.manifest_catalog,
        );
        Some((realm, top, blueprint.ok()?))
    }
}
