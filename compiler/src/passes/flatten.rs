//! Finds the components that only group others.

use crate::link::{Instance, Linked, Tree};
use crate::manifest::Owner;
use crate::scenario::{CapabilityKind, ComponentId};

pub(super) fn layers(tree: &Tree, linked: &Linked) -> Vec<ComponentId> {
    let mut touched = vec![false; linked.components.len()];
    for id in linked.edges.iter().flat_map(|edge| edge.ends()) {
        touched[id] = true;
    }
    let layers = tree
        .instances
        .iter()
        .filter(|instance| !touched[instance.id] && only_groups(tree, instance));
    layers.map(|instance| instance.id).collect()
}

fn only_groups(tree: &Tree, instance: &Instance) -> bool {
    let manifest = instance.manifest();
    let declares_nothing = manifest.program.is_none()
        && manifest.config_schema.is_none()
        && manifest.metadata.is_none()
        && manifest.provides.is_empty()
        && manifest.resources.is_empty()
        && manifest.child_templates.is_empty()
        && manifest.overlays.is_empty();
    if instance.parent.is_none() || instance.children.is_empty() || !declares_nothing {
        return false;
    }
    let forwarded: std::collections::HashSet<&String> = manifest
        .bindings
        .iter()
        .map(|binding| &binding.capability)
        .collect();
    let sources = manifest
        .exports
        .values()
        .filter_map(|export| tree.source(instance.id, &export.owner, &export.name).ok());
    let mut kinds = sources
        .map(|source| tree.capability(&source).kind)
        .chain(manifest.slots.values().map(|slot| slot.kind));
    manifest
        .bindings
        .iter()
        .all(|binding| binding.owner == Owner::Slots)
        && manifest.slots.keys().all(|name| forwarded.contains(name))
        && kinds.all(|kind| kind != CapabilityKind::Component)
}
