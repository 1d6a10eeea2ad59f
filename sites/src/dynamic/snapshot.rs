//! Records a run's structure, and reads it back from a placement file.

use std::collections::BTreeMap;
use std::sync::Arc;

use amber_compiler::Scenario;
use amber_compiler::dynamic::{Blueprint, Catalog};
use amber_compiler::scenario::{ComponentId, Origin, TemplateConfig};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Director;
use super::api::{Code, Fault};
use super::capabilities::SavedGrant;
use super::children::{Child, Family, Grown, Realm, Source, Stage, Supply, is_within};
use super::director::State;
use crate::plan::Provide;

const GRANTS_VERSION: u32 = 1;

/// What a snapshot's placement brings back.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    children: Vec<Record>,
    pub(super) grants: Vec<SavedGrant>,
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
    pub(super) fn family(&self, scenario: &Scenario) -> Family {
        let mut children = Vec::from_iter(self.children.iter().filter_map(|r| r.child(scenario)));
        children.sort_by(|a, b| (&a.realm, &a.name).cmp(&(&b.realm, &b.name)));
        (children.iter_mut().zip(1..)).for_each(|(child, id)| child.id = id);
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

pub(super) fn take(director: &Director, state: &State, realm: &Realm) -> Result<Value, Fault> {
    if realm.component.parent.is_some() {
        return Err(Code::ScopeNotAllowed.because("only the root realm may take a snapshot"));
    }
    let mut family = state.family.clone();
    let unborn = family.children.iter().filter(|child| !child.is_live());
    let unborn = Vec::from_iter(unborn.map(Child::moniker));
    family
        .children
        .retain(|child| !unborn.iter().any(|m| is_within(&child.moniker(), m)));
    let mut scenario = family.grow(&state.planned.scenario).scenario;
    scenario.normalise();
    scenario.manifest_catalog = needed_catalog(&scenario, &family);
    let ids = scenario
        .components
        .iter()
        .map(|c| (c.moniker.clone(), c.id))
        .collect();
    let grown = Grown {
        scenario,
        ids,
        departed: BTreeMap::new(),
    };

    family
        .children
        .sort_by(|a, b| (&a.realm, &a.name).cmp(&(&b.realm, &b.name)));
    (family.children.iter_mut().zip(1..)).for_each(|(child, id)| child.id = id);
    let programs = state.current.plan.programs.iter();
    let programs = programs.filter(|(moniker, _)| grown.ids.contains_key(*moniker));
    let assignments = programs.map(|(moniker, p)| (moniker.as_str(), p.site_id.as_str()));
    let writer = Writer {
        grown: &grown,
        family: &family,
        assignments: assignments.collect(),
    };
    let mut placement = state.planned.placement.offer();
    placement["assignments"] = json!(writer.assignments);
    placement["framework_children"] = family
        .children
        .iter()
        .map(|c| json!({ "child": writer.record(c) }))
        .collect();
    let mut capabilities = json!({ "version": GRANTS_VERSION });
    set_if_any(
        &mut capabilities,
        "grants",
        json!(director.0.holdings.save()),
    );
    Ok(
        json!({ "scenario": grown.scenario, "placement": placement, "dynamic_capabilities": capabilities }),
    )
}

fn needed_catalog(scenario: &Scenario, family: &Family) -> Catalog {
    let templates = scenario
        .components
        .iter()
        .flat_map(|c| c.child_templates.values());
    let listed = templates.flat_map(|template| template.manifests.iter().flatten());
    let mut catalog = Catalog::new();
    for url in listed.collect::<std::collections::BTreeSet<_>>() {
        let blueprint = url
            .parse()
            .map(|url| Blueprint::frozen(&url, &scenario.manifest_catalog));
        catalog.extend(
            blueprint
                .into_iter()
                .flatten()
                .flat_map(|b| b.catalog().clone()),
        );
    }
    catalog.extend(
        family
            .children
            .iter()
            .flat_map(|c| c.blueprint.catalog().clone()),
    );
    catalog
}

fn set_if_any(object: &mut Value, key: &str, value: Value) {
    if value != json!([]) && value != json!({}) && !value.is_null() {
        object[key] = value;
    }
}

struct Writer<'a> {
    grown: &'a Grown,
    family: &'a Family,
    assignments: BTreeMap<&'a str, &'a str>,
}

impl Writer<'_> {
    fn record(&self, child: &Child) -> Value {
        let (scenario, moniker) = (&self.grown.scenario, child.moniker());
        let is_own = |id| self.owner_of(id).is_some_and(|owner| owner.id == child.id);
        let beneath = scenario
            .components
            .iter()
            .filter(|c| is_within(&c.moniker, &moniker));
        let components = Vec::from_iter(beneath.filter(|component| is_own(component.id)));
        let is_inside = |id| components.binary_search_by_key(&id, |c| c.id).is_ok();
        let edges = scenario
            .edges
            .iter()
            .filter(|edge| is_inside(edge.to.component));
        let edges = edges.map(|edge| {
            let source = match &edge.from {
                Origin::Component(provide) => Some(provide.component).filter(|id| !is_inside(*id)),
                _ => None,
            };
            let mut binding = json!({ "binding": edge });
            set_if_any(
                &mut binding,
                "source_child_id",
                json!(source.and_then(|id| Some(self.owner_of(id)?.id))),
            );
            binding
        });
        let mut record = json!({
            "child_id": child.id,
            "authority_realm_id": self.grown.ids.get(&child.realm),
            "name": child.name,
            "state": "live",
            "template_name": child.template,
            "selected_manifest_catalog_key": child.blueprint.url(),
            "fragment": {
                "root_component_id": self.grown.ids.get(&moniker),
                "components": components,
                "bindings": Vec::from_iter(edges),
            },
        });
        let sites = components
            .iter()
            .filter_map(|c| self.assignments.get_key_value(&*c.moniker));
        set_if_any(
            &mut record,
            "assignments",
            json!(BTreeMap::from_iter(sites)),
        );
        set_if_any(&mut record, "input_bindings", self.input_bindings(child));
        set_if_any(&mut record, "outputs", self.outputs(child));
        record
    }

    /// The innermost dynamic child that a component belongs to.
    fn owner_of(&self, id: ComponentId) -> Option<&Child> {
        let moniker = &self.grown.scenario.component(id)?.moniker;
        let owners = self
            .family
            .children
            .iter()
            .filter(|c| is_within(moniker, &c.moniker()));
        owners.max_by_key(|child| child.realm.len())
    }

    fn input_bindings(&self, child: &Child) -> Value {
        let source = |Supply { source, weak }: &Supply| {
            let from = source.origin(&self.grown.scenario, &self.grown.ids)?;
            let mut written = json!({ "from": from, "weak": weak });
            if let Source::Provide { moniker, .. } = source {
                written["component_moniker"] = json!(moniker);
            }
            Some(written)
        };
        let bindings = child.bindings.iter().map(|(slot, supplies)| {
            let decl = child.blueprint.slots().get(slot).map(|slot| slot.capability());
            json!({ "slot": slot, "decl": decl, "sources": Vec::from_iter(supplies.iter().filter_map(source)) })
        });
        bindings.collect()
    }

    fn outputs(&self, child: &Child) -> Value {
        let outputs = child.visible_exports.iter().filter_map(|export| {
            let offer = self
                .grown
                .export(self.grown.component(&child.moniker())?, export)?;
            let sources = offer
                .origins
                .iter()
                .map(|(from, weak)| json!({ "from": from, "weak": weak }));
            let mut output = child.output(export);
            (output["decl"], output["sources"]) = (json!(offer.capability), sources.collect());
            Some((export, output))
        });
        outputs.collect()
    }
}
