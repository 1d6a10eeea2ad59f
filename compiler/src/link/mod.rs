//! Turns a tree of manifests into components and the edges between them.

mod bindings;
mod child;
mod config;
mod cycle;
mod edges;
mod endpoints;
mod expand;
mod exports;
mod lower;
mod mounts;
mod origins;
mod overlays;
mod slot_uses;
mod storage;
mod templates;
mod tree;

pub(crate) use child::{link_child, stand_in, stood_in_for};
pub(crate) use cycle::{cycle_in, describe_cycle};
pub(crate) use expand::render_resource;
pub(crate) use overlays::{Used, Uses, overlay_capability};
pub(crate) use slot_uses::{check_interpolations, in_entry as slot_misuses};
pub(crate) use templates::{catalog, catalog_of};
use tree::Source;
pub(crate) use tree::{Instance, Tree};

use crate::Diagnostic;
use crate::config::{Budget, Template};
use crate::scenario::{Component, Edge, Export};
use crate::schema::ConfigSchema;

/// A scenario before the passes. Its components are indexed by id.
pub(crate) struct Linked {
    pub components: Vec<Component>,
    pub edges: Vec<Edge>,
    pub exports: Vec<Export>,
}

/// Links the scenario and the uses of its overlays.
pub(crate) fn link<'a>(tree: &Tree<'a>) -> Result<(Linked, Vec<Uses<'a>>), Vec<Diagnostic>> {
    let mut budget = Budget::default();
    let root_schema = tree[0].document().schema.as_ref();
    let mut errors = Vec::new();
    let templates = config::compose_all(tree, Template::root(), &mut budget, &mut errors);
    let linked = link_tree(tree, &templates, root_schema, errors);
    let uses = overlays::link(tree, &templates, &mut budget)?;
    Ok((linked?, uses))
}

fn link_tree(
    tree: &Tree,
    templates: &[Template],
    root_schema: Option<&ConfigSchema>,
    mut errors: Vec<Diagnostic>,
) -> Result<Linked, Vec<Diagnostic>> {
    exports::check_targets(tree, &mut errors);
    let (components, mounted) = lower::components(tree, templates, root_schema, &mut errors);
    let bound = bindings::check(tree, &mut errors);
    let mut origins = origins::Origins::new(tree, &bound);
    let edges = edges::resolve(&mut origins, &components, &mounted, &mut errors)
        .map_err(|limit| vec![limit])?;
    storage::check(&mut origins, &mounted, &mut errors);
    let exports = exports::of_root(&mut origins, &mut errors);
    errors.append(&mut origins.errors);
    let linked = Linked {
        components,
        edges,
        exports,
    };
    endpoints::check_served(tree, &linked, &mut errors);
    if errors.is_empty() {
        errors.extend(cycle::find(tree, &bound, &linked.edges));
    }
    if errors.is_empty() {
        Ok(linked)
    } else {
        Err(errors)
    }
}
