//! Reads a snapshot's children and grants back from a placement file.

use std::sync::Arc;

use amber_compiler::Scenario;
use amber_compiler::dynamic::Blueprint;
use amber_compiler::scenario::{ComponentId, Origin, TemplateConfig};
use serde::Deserialize;
use serde_json::Value;

use super::{GRANTS_VERSION, renumber};
use crate::dynamic::capabilities::SavedGrant;
use crate::dynamic::children::{Child, Family, Source, Stage, Supply};
use crate::plan::Provide;

/// What a snapshot's placement brings back.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    children: Vec<Record>,
    pub(in crate::dynamic) grants: Vec<SavedGrant>,
}

/// The rest of a record follows from these, and is worked out again.
#[derive(Clone, Debug, Deserialize)]
struct Record {
    authority_realm_id: ComponentId,
    name: String,
    template_name: String,
    selected_manifest_catalog_key: url::Url,
    #[serde(default)]
    input_bindings: Vec<InputBinding>,
}

#[derive(Clone, Debug, Deserialize)]
struct InputBinding {
    slot: String,
    #[serde(default)]
    sources: Vec<SavedSource>,
}

#[derive(Clone, Debug, Deserialize)]
struct SavedSource {
    from: Origin,
    weak: bool,
}

impl Saved {
    /// Takes the value of `framework_children`.
    pub fn read_children(&mut self, value: Value) -> Result<(), String> {
        #[derive(Deserialize)]
        struct Wrapped {
            child: Record,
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
    pub fn stranger(&self, scenario: &Scenario) -> Option<&str> {
        let mut strangers = self.children.iter().filter(|r| r.child(scenario).is_none());
        strangers.next().map(|record| record.name.as_str())
    }

    /// The children are yet to be compiled.
    pub(in crate::dynamic) fn family(&self, scenario: &Scenario) -> Family {
        let mut children = Vec::from_iter(self.children.iter().filter_map(|r| r.child(scenario)));
        renumber(&mut children);
        Family {
            last_id: children.len() as u64,
            replayed: children.iter().map(Child::moniker).collect(),
            children,
        }
    }
}

impl Record {
    fn child(&self, scenario: &Scenario) -> Option<Child> {
        let realm = scenario.component(self.authority_realm_id)?;
        let template = realm.child_templates.get(&self.template_name)?;
        let mut children = realm
            .children
            .iter()
            .filter_map(|&id| scenario.component(id));
        let top = children.find(|child| child.moniker.rsplit('/').next() == Some(&self.name))?;
        let mut config = top
            .config
            .as_ref()
            .and_then(Value::as_object)
            .cloned()
            .unwrap_or_default();
        config.retain(|field, _| {
            !matches!(
                template.config.get(field),
                Some(TemplateConfig::Prefilled { .. })
            )
        });
        let blueprint = Blueprint::frozen(
            &self.selected_manifest_catalog_key,
            &scenario.manifest_catalog,
        );
        let bindings = self.input_bindings.iter();
        Some(Child {
            id: 0,
            realm: realm.moniker.clone(),
            name: self.name.clone(),
            template: self.template_name.clone(),
            blueprint: Arc::new(blueprint.ok()?),
            config: Arc::new(config),
            bindings: bindings
                .map(|b| (b.slot.clone(), b.supplies(scenario)))
                .collect(),
            fragment: None,
            visible_exports: Vec::new(),
            stage: Stage::Live,
            early_creator: None,
        })
    }
}

impl InputBinding {
    /// A slot with no source had lost its provider, and stays dead.
    fn supplies(&self, scenario: &Scenario) -> Vec<Supply> {
        let supplies = self
            .sources
            .iter()
            .filter_map(|SavedSource { from, weak }| {
                let (source, weak) = (Source::of(scenario, from)?, *weak);
                Some(Supply { source, weak })
            });
        let mut supplies = Vec::from_iter(supplies);
        if supplies.is_empty() {
            let source = Source::Gone(Provide::departed("its provider", &self.slot, false));
            supplies.push(Supply { source, weak: true });
        }
        supplies
    }
}
