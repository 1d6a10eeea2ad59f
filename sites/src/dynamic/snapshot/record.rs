//! Writes a snapshot.

use std::collections::{BTreeMap, BTreeSet};

use amber_compiler::Scenario;
use amber_compiler::dynamic::{Blueprint, Catalog};
use amber_compiler::scenario::{ComponentId, Origin};
use amber_plan::saved::GRANTS_VERSION;
use serde_json::{Value, json};

use super::renumber;
use crate::dynamic::Director;
use crate::dynamic::api::{Code, Fault};
use crate::dynamic::children::{Child, Family, Grown, Realm, Source, Supply, is_within};
use crate::dynamic::director::State;

pub fn take(director: &Director, state: &State, realm: &Realm) -> Result<Value, Fault> {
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
    let grown = Grown::of(scenario);
    renumber(&mut family.children);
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
    for url in listed.collect::<BTreeSet<_>>() {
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
