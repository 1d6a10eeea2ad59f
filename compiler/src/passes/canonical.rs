//! Replaces edges into forwarding slots by edges to where they end.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use crate::link::{Linked, Tree};
use crate::manifest::Owner;
use crate::scenario::{Edge, SlotRef};

pub(super) fn edges(tree: &Tree, linked: &Linked) -> Vec<Edge> {
    let has_program = |id: usize| linked.components[id].program.is_some();
    let mut forwards: HashMap<SlotRef, Vec<(SlotRef, bool)>> = HashMap::new();
    for instance in tree
        .instances
        .iter()
        .filter(|instance| !has_program(instance.id))
    {
        for binding in instance
            .manifest()
            .bindings
            .iter()
            .filter(|binding| binding.owner == Owner::Slots)
        {
            let slot = SlotRef {
                component: instance.id,
                slot: binding.capability.clone(),
            };
            forwards
                .entry(slot)
                .or_default()
                .push((instance.target(binding), binding.weak));
        }
    }
    let (direct, routed): (Vec<&Edge>, Vec<&Edge>) = linked
        .edges
        .iter()
        .partition(|edge| has_program(edge.to.component));
    let mut edges: Vec<Edge> = direct.iter().copied().cloned().collect();
    let mut first = HashMap::new();
    for (index, edge) in direct.iter().enumerate() {
        first.entry((&edge.from, &edge.to)).or_insert(index);
    }
    for edge in routed {
        let mut pending = vec![(&edge.to, edge.weak)];
        while let Some((to, weak)) = pending.pop() {
            if let Some(targets) = forwards.get(to) {
                pending.extend(
                    targets
                        .iter()
                        .rev()
                        .map(|(next, also)| (next, weak || *also)),
                );
                continue;
            }
            match first.entry((&edge.from, to)) {
                Entry::Occupied(index) => edges[*index.get()].weak &= weak,
                Entry::Vacant(index) => {
                    index.insert(edges.len());
                    edges.push(Edge {
                        from: edge.from.clone(),
                        to: to.clone(),
                        weak,
                    });
                }
            }
        }
    }
    edges
}
