//! Simplifies a linked scenario: direct edges, no empty layers, no dead code.

mod canonical;
mod dead_code;
mod explain;
mod flatten;

use std::collections::{BTreeMap, HashSet};

pub use explain::Pruned;

use crate::Diagnostic;
use crate::link::{self, Linked, Tree};
use crate::scenario::{Component, ComponentId, ExportTarget, IR_VERSION, Scenario};

/// The scenario, the programs that were removed, and advice on the bindings that were.
pub(crate) fn run(
    tree: &Tree,
    mut linked: Linked,
    optimize: bool,
) -> (Scenario, Vec<Pruned>, Vec<Diagnostic>) {
    linked.edges = canonical::edges(tree, &linked);
    let (mut pruned, mut advice) = (Vec::new(), Vec::new());
    let mut kept = vec![true; linked.components.len()];
    if optimize {
        let live = dead_code::Live::find(&linked);
        pruned = explain::pruned(&linked, &live);
        advice = explain::dropped_bindings(tree, &linked, &live);
        kept = live.components(&linked);
        for id in flatten::layers(tree, &linked) {
            kept[id] = false;
        }
        live.strip(&mut linked);
    }
    adopt_orphans(&mut linked.components, &kept);
    drop_dangling_exports(&mut linked.components);
    linked.components.retain(|component| kept[component.id]);
    let scenario = Scenario {
        version: IR_VERSION,
        root: 0,
        components: linked.components,
        edges: linked.edges,
        exports: linked.exports,
        manifest_catalog: link::catalog(tree),
    };
    (scenario, pruned, advice)
}

/// Gives each component that is kept to its nearest ancestor that is.
fn adopt_orphans(components: &mut [Component], kept: &[bool]) {
    let mut children = vec![Vec::new(); components.len()];
    for id in 0..components.len() {
        let parent = components[id].parent;
        // A parent comes before its children, so its own parent is already one that is kept.
        let parent = parent.and_then(|parent| {
            if kept[parent] {
                Some(parent)
            } else {
                components[parent].parent
            }
        });
        components[id].parent = parent;
        if let Some(parent) = parent.filter(|_| kept[id]) {
            children[parent].push(id);
        }
    }
    for (id, mut ids) in children.into_iter().enumerate() {
        ids.sort_by_key(|&child| &components[child].moniker);
        components[id].children = ids;
    }
}

fn drop_dangling_exports(components: &mut [Component]) {
    for id in (0..components.len()).rev() {
        let dangling: HashSet<String> =
            dangling_exports(&components[id], |child| components.get(child))
                .cloned()
                .collect();
        components[id]
            .exports
            .retain(|name, _| !dangling.contains(name));
    }
}

/// The exports of `component` that lead nowhere, if those of its children all lead somewhere.
pub(crate) fn dangling_exports<'a>(
    component: &'a Component,
    by_id: impl Fn(ComponentId) -> Option<&'a Component>,
) -> impl Iterator<Item = &'a String> {
    // A flattened child is stood in for by its first descendant.
    let mut stand_ins = BTreeMap::new();
    for child in component.children.iter().filter_map(|&id| by_id(id)) {
        let relative = child
            .moniker
            .strip_prefix(&component.moniker)
            .unwrap_or_default();
        stand_ins
            .entry(relative.trim_start_matches('/').split('/').next())
            .or_insert(child);
    }
    let dangling = component
        .exports
        .iter()
        .filter(move |(_, target)| match target {
            ExportTarget::SelfProvide { provide } => !component.provides.contains_key(provide),
            ExportTarget::SelfSlot { slot } => !component.slots.contains_key(slot),
            ExportTarget::ChildExport { child, export } => stand_ins
                .get(&Some(child.as_str()))
                .is_none_or(|child| !child.exports.contains_key(export)),
        });
    dangling.map(|(name, _)| name)
}
