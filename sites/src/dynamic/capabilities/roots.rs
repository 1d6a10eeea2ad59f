//! The authorities that the graph gives each program.

use std::collections::BTreeMap;

use amber_compiler::Scenario;
use amber_compiler::scenario::{CapabilityKind, Component};
use amber_plan::saved::{Descriptor, Selector};
use amber_plan::{Plan, Program, Provide, Slot, Target};

use super::names::component_id;

#[derive(Clone, PartialEq)]
pub struct Root {
    pub descriptor: Descriptor,
    pub target: Target,
    /// Absent for a program's own provide.
    pub slot_url: Option<String>,
}

#[derive(Default)]
pub struct RootAuthorities {
    pub api_port: Option<u16>,
    pub roots: BTreeMap<Selector, Root>,
    /// By port. A slot that leads to `framework.*` or to a destroyed child is not among them.
    pub slots: BTreeMap<u16, Selector>,
}

pub fn of_plan(scenario: &Scenario, plan: &Plan) -> BTreeMap<String, RootAuthorities> {
    let programs = scenario.components.iter().filter_map(|component| {
        let program = plan.programs.get(&component.moniker)?;
        let mut authorities = RootAuthorities {
            api_port: program.api_port(),
            roots: own_provides(component, program).collect(),
            slots: BTreeMap::new(),
        };
        for slot in program
            .slots
            .iter()
            .filter(|slot| can_be_held(&slot.route.kind))
        {
            if let Some((selector, root)) = behind(slot, program, plan) {
                authorities.slots.insert(slot.port, selector.clone());
                authorities.roots.entry(selector).or_insert(root);
            }
        }
        Some((program.moniker.clone(), authorities))
    });
    programs.collect()
}

fn can_be_held(kind: &str) -> bool {
    use CapabilityKind::{A2a, Component, Http, Llm, Mcp};
    [Http, Mcp, Llm, A2a, Component]
        .iter()
        .any(|held| held.to_string() == kind)
}

fn label(provide: &Provide) -> String {
    let names = provide.moniker.split('/').filter(|name| !name.is_empty());
    Vec::from_iter(names.chain([provide.name.as_str()])).join(".")
}

fn own_provides(
    component: &Component,
    program: &Program,
) -> impl Iterator<Item = (Selector, Root)> {
    component.provides.iter().filter_map(|(name, declared)| {
        let kind = Some(declared.kind.to_string()).filter(|kind| can_be_held(kind))?;
        let mut endpoints = program.endpoints.iter();
        let endpoint = endpoints.find(|e| Some(&e.name) == declared.endpoint.as_ref())?;
        let provide = Provide {
            moniker: program.moniker.clone(),
            site_id: program.site_id.clone(),
            name: name.clone(),
            port: endpoint.port,
            protocol: endpoint.protocol,
        };
        let selector = Selector::SelfProvide {
            component_id: component_id(&program.moniker),
            provide_name: name.clone(),
        };
        let (profile, label) = (declared.profile.clone(), label(&provide));
        let root = Root {
            descriptor: Descriptor {
                kind,
                profile,
                label,
            },
            target: Target::Program(provide),
            slot_url: None,
        };
        Some((selector, root))
    })
}

fn behind(slot: &Slot, program: &Program, plan: &Plan) -> Option<(Selector, Root)> {
    let (consumer_component_id, slot_name) =
        (component_id(&program.moniker), slot.name().to_owned());
    let (label, selector) = match &slot.route.target {
        Target::Program(provide) if plan.programs.contains_key(&provide.moniker) => (
            label(provide),
            Selector::Binding {
                consumer_component_id,
                slot_name,
                provider_component_id: component_id(&provide.moniker),
                provider_capability_name: provide.name.clone(),
            },
        ),
        Target::External { slot: name, .. } => (
            name.clone(),
            Selector::ExternalSlotBinding {
                consumer_component_id,
                slot_name,
                external_slot_component_id: component_id("/"),
                external_slot_name: name.clone(),
            },
        ),
        Target::Program(_) | Target::Framework(_) => return None,
    };
    let (kind, profile) = (slot.route.kind.clone(), slot.route.profile.clone());
    let root = Root {
        descriptor: Descriptor {
            kind,
            profile,
            label,
        },
        target: slot.route.target.clone(),
        slot_url: Some(slot.url(program.site)),
    };
    Some((selector, root))
}
