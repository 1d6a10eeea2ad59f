//! Makes an edge for each origin of each binding, and finds the slots left without one.

use std::collections::HashSet;

use super::bindings::Bound;
use super::lower::Mounted;
use super::origins::Origins;
use super::{Instance, Source, Tree};
use crate::Diagnostic;
use crate::limits::{self, MAX_EDGES};
use crate::scenario::{CapabilityKind, Component, Edge, Mount, Origin, SlotRef};

/// Fails only if there are too many edges to go on.
pub(super) fn resolve(
    origins: &mut Origins,
    components: &[Component],
    mounted: &[Mounted],
    errors: &mut Vec<Diagnostic>,
) -> Result<Vec<Edge>, Diagnostic> {
    let (tree, bound) = (origins.tree, origins.bound);
    let mounted: HashSet<SlotRef> = mounted.iter().filter_map(mounted_slot).collect();
    let mut edges = Vec::new();
    let mut strong_storage = Vec::new();
    for binding in bound {
        for (from, weak) in origins.of(&binding.source) {
            let weak = weak || binding.weak;
            if let (Origin::External { slot }, false) = (&from, weak) {
                if tree.slot(slot).kind != CapabilityKind::Storage {
                    errors.push(requires_weak(tree, binding, slot));
                    continue;
                }
                strong_storage.push((binding, slot.clone()));
            }
            edges.push(Edge {
                from,
                to: binding.target.clone(),
                weak,
            });
        }
        if edges.len() > MAX_EDGES || origins.made > 2 * MAX_EDGES {
            let error = limits::exceeded(format!("the bindings make more than {MAX_EDGES} edges"));
            return Err(error
                .at(binding.place.value())
                .with_help("each binding from a `multiple` slot repeats all of its edges"));
        }
    }
    errors.append(&mut origins.errors);
    // Mounted external storage has an error of its own.
    let into_mounts = edges.iter().filter(|edge| mounted.contains(&edge.to));
    let mounted_origins: HashSet<&Origin> = into_mounts.map(|edge| &edge.from).collect();
    for (binding, slot) in strong_storage {
        if !mounted.contains(&slot)
            && !mounted_origins.contains(&Origin::External { slot: slot.clone() })
        {
            errors.push(requires_weak(tree, binding, &slot));
        }
    }
    if tree[0].is_root() && components[0].program.is_some() {
        edges.extend(slots_of(&tree[0]).map(|to| Edge {
            from: Origin::External { slot: to.clone() },
            to,
            weak: true,
        }));
    }
    edges.extend(tree.given.iter().map(|to| Edge {
        from: super::stand_in(&to.slot),
        to: to.clone(),
        weak: false,
    }));
    let passed_down = bound.iter().filter_map(|binding| match &binding.source {
        Source::Slot(slot) if slot.component == 0 => Some(slot),
        _ => None,
    });
    let filled: HashSet<&SlotRef> = edges
        .iter()
        .map(|edge| &edge.to)
        .chain(&mounted)
        .chain(passed_down)
        .collect();
    let slots = tree.instances.iter().flat_map(slots_of);
    let unfilled = slots.filter(|slot| !tree.slot(slot).optional && !filled.contains(slot));
    errors.extend(unfilled.map(|slot| unbound(origins, &slot)));
    Ok(edges)
}

pub(super) fn mounted_slot(mounted: &Mounted) -> Option<SlotRef> {
    match &mounted.mount {
        Mount::Slot { slot, .. } => Some(SlotRef {
            component: mounted.component,
            slot: slot.clone(),
        }),
        _ => None,
    }
}

fn slots_of(instance: &Instance) -> impl Iterator<Item = SlotRef> {
    let names = instance.manifest().slots.keys();
    names.map(|name| SlotRef {
        component: instance.id,
        slot: name.clone(),
    })
}

fn requires_weak(tree: &Tree, binding: &Bound, external: &SlotRef) -> Diagnostic {
    let message = format!(
        "{} is filled from outside the scenario, so its binding must be weak",
        tree.slot_name(&binding.target)
    );
    Diagnostic::coded("linker::external_slot_requires_weak", message)
        .at(binding.place.target())
        .with_related(tree.slot_place(external).key(), "a slot of the root is supplied when the scenario runs")
        .with_help(format!(
            "add `weak: true` to the root's binding from `slots.{}`; amber cannot start an outside service, or wait for it",
            external.slot
        ))
}

fn unbound(origins: &Origins, slot: &SlotRef) -> Diagnostic {
    let tree = origins.tree;
    let instance = &tree[slot.component];
    let error = Diagnostic::coded(
        "linker::unbound_slot",
        format!("nothing fills {}", tree.slot_name(slot)),
    )
    .at(tree.slot_place(slot).key());
    let Some((_, declared)) = instance.declared else {
        return error.with_help("use it in this manifest's program, bind it to a child with `weak: true`, or make it `optional: true`");
    };
    if let Some(binding) = origins.first_binding_into(slot) {
        return error.with_related(binding.place.value(), "this binding brings it nothing");
    }
    let kind = tree.slot(slot).kind;
    let source = match kind {
        CapabilityKind::Storage => "resources.NAME".to_owned(),
        _ if CapabilityKind::FRAMEWORK.contains(&kind) => format!("framework.{kind}"),
        _ => "#CHILD.EXPORT".to_owned(),
    };
    error.with_related(declared.key(), "included here").with_help(format!(
        "make the slot `optional: true`, or give the parent's `bindings` a valid one:\n  {{ to: \"#{}.{}\", from: \"{source}\" }},",
        instance.name(),
        slot.slot
    ))
}
