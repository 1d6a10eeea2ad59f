//! Says why something was removed as dead code.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use super::dead_code::Live;
use crate::link::{Linked, Tree};
use crate::manifest::Owner;
use crate::scenario::{Origin, SlotRef};
use crate::{Diagnostic, lint};

/// A program that will not run because nothing needs it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pruned {
    pub moniker: String,
    pub reason: String,
}

pub(super) fn pruned(linked: &Linked, live: &Live) -> Vec<Pruned> {
    let mut consumers: HashMap<usize, &SlotRef> = HashMap::new();
    for edge in &linked.edges {
        if let Origin::Component(from) = &edge.from {
            // A consumer that runs is the more surprising one.
            let shown = consumers.entry(from.component).or_insert(&edge.to);
            if live.has_program(edge.to.component) {
                *shown = &edge.to;
            }
        }
    }
    let dead = linked
        .components
        .iter()
        .filter(|component| component.program.is_some() && !live.has_program(component.id));
    let explained = dead.map(|component| {
        let reason = match consumers
            .get(&component.id)
            .map(|to| (&to.slot, &linked.components[to.component]))
        {
            None if component.provides.is_empty() => {
                "it provides nothing, so nothing can need it".to_owned()
            }
            None => "nothing that it provides is bound, or exported by the root".to_owned(),
            Some((_, consumer)) if consumer.program.is_some() && !live.has_program(consumer.id) => {
                format!("it serves {}, which does not run either", consumer.moniker)
            }
            Some((slot, consumer)) => format!(
                "it is bound to slot `{slot}` of {}, which no program mentions",
                consumer.moniker
            ),
        };
        Pruned {
            moniker: component.moniker.clone(),
            reason,
        }
    });
    explained.collect()
}

/// Advice on each bound slot that a running program never mentions, unless a lint covers it.
pub(super) fn dropped_bindings(tree: &Tree, linked: &Linked, live: &Live) -> Vec<Diagnostic> {
    let dropped = linked
        .edges
        .iter()
        .filter(|edge| live.has_program(edge.to.component) && !live.has_slot(&edge.to));
    let unlinted: HashSet<&SlotRef> = dropped
        .filter(|edge| edge.weak || tree.slot(&edge.to).optional)
        .map(|edge| &edge.to)
        .collect();
    let mut advice = Vec::new();
    for instance in &tree.instances {
        let manifest = instance.manifest();
        let passed_on = manifest.passed_on(&Owner::Slots);
        for (name, declared) in manifest
            .slots
            .iter()
            .filter(|(name, _)| !passed_on.contains(name.as_str()))
        {
            let slot = SlotRef {
                component: instance.id,
                slot: name.clone(),
            };
            if unlinted.contains(&slot) {
                advice.push(
                    Diagnostic::advice(format!(
                        "the binding to {} is dropped as dead code",
                        tree.slot_name(&slot)
                    ))
                    .at(tree
                        .slot_place(&slot)
                        .key()
                        .labelled("the program never mentions this slot"))
                    .with_help(lint::how_to_use(name, declared)),
                );
            }
        }
    }
    advice
}
