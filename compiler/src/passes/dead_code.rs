//! Finds what the scenario's exports and outside connections need, and removes the rest.

use std::collections::{HashMap, HashSet};

use crate::link::Linked;
use crate::scenario::{Component, ComponentId, Edge, Origin, ProvideRef, SlotRef};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Program(ComponentId),
    Provide(ProvideRef),
    Slot(SlotRef),
    /// Needed for something else: a resource, its authority, or being under a template's owner.
    Component(ComponentId),
}

pub(super) struct Live(HashSet<Item>);

fn slot(component: &Component, name: &str) -> SlotRef {
    SlotRef {
        component: component.id,
        slot: name.to_owned(),
    }
}

impl Live {
    pub fn find(linked: &Linked) -> Self {
        let mut into: HashMap<&SlotRef, Vec<&Edge>> = HashMap::new();
        for edge in &linked.edges {
            into.entry(&edge.to).or_default().push(edge);
        }
        let mut pending = roots(linked);
        let mut live = HashSet::new();
        while let Some(item) = pending.pop() {
            if !live.insert(item.clone()) {
                continue;
            }
            match item {
                Item::Provide(provide) => pending.push(Item::Program(provide.component)),
                Item::Program(id) => {
                    let component = &linked.components[id];
                    pending.extend(
                        component
                            .used_slots()
                            .into_iter()
                            .map(|name| Item::Slot(slot(component, name))),
                    );
                }
                Item::Slot(slot) => pending.extend(into.get(&slot).into_iter().flatten().map(
                    |edge| match &edge.from {
                        Origin::Component(provide) => Item::Provide(provide.clone()),
                        Origin::External { slot } => Item::Slot(slot.clone()),
                        Origin::Resource { component: id, .. }
                        | Origin::Framework {
                            authority_realm: id,
                            ..
                        } => Item::Component(*id),
                    },
                )),
                Item::Component(_) => {}
            }
        }
        Self(live)
    }

    pub fn has_program(&self, id: ComponentId) -> bool {
        self.0.contains(&Item::Program(id))
    }

    pub fn has_slot(&self, slot: &SlotRef) -> bool {
        self.0.contains(&Item::Slot(slot.clone()))
    }

    /// Whether each component is kept.
    pub fn components(&self, linked: &Linked) -> Vec<bool> {
        let mut kept = vec![false; linked.components.len()];
        kept[0] = true;
        for item in &self.0 {
            kept[match item {
                Item::Program(id) | Item::Component(id) => *id,
                Item::Provide(provide) => provide.component,
                Item::Slot(slot) => slot.component,
            }] = true;
        }
        for component in linked.components.iter().rev() {
            if let Some(parent) = component.parent {
                kept[parent] |= kept[component.id];
            }
        }
        kept
    }

    pub fn strip(&self, linked: &mut Linked) {
        linked.edges.retain(|edge| self.has_slot(&edge.to));
        for component in linked
            .components
            .iter_mut()
            .filter(|component| !self.has_program(component.id))
        {
            let id = component.id;
            component.program = None;
            component.provides.clear();
            component.slots.retain(|name, _| {
                self.has_slot(&SlotRef {
                    component: id,
                    slot: name.clone(),
                })
            });
        }
    }
}

/// What is live for its own sake.
fn roots(linked: &Linked) -> Vec<Item> {
    let mut roots: Vec<Item> = linked
        .exports
        .iter()
        .map(|export| Item::Provide(export.from.clone()))
        .collect();
    let external = linked
        .edges
        .iter()
        .filter(|edge| matches!(edge.from, Origin::External { .. }));
    let external: HashSet<&SlotRef> = external.map(|edge| &edge.to).collect();
    let mut under_template = vec![false; linked.components.len()];
    for component in &linked.components {
        let id = component.id;
        let owns_templates = |id: ComponentId| !linked.components[id].child_templates.is_empty();
        under_template[id] = component
            .parent
            .is_some_and(|parent| under_template[parent] || owns_templates(parent));
        let has_program = component.program.is_some();
        let wholly_live =
            under_template[id] || (id == 0 && has_program && !component.slots.is_empty());
        if wholly_live {
            roots.push(Item::Component(id));
            roots.extend(
                component
                    .slots
                    .keys()
                    .map(|name| Item::Slot(slot(component, name))),
            );
        }
        let calls_out = || {
            component
                .used_slots()
                .into_iter()
                .any(|name| external.contains(&slot(component, name)))
        };
        if has_program && (wholly_live || owns_templates(id) || calls_out()) {
            roots.push(Item::Program(id));
        }
    }
    roots
}
