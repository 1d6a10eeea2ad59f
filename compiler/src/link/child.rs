//! Links a dynamic child by itself, with stand-ins for what will fill its slots.

use super::{Linked, Tree, config};
use crate::Diagnostic;
use crate::config::{Budget, Scope};
use crate::scenario::Origin;
use crate::schema::ConfigSchema;

/// No name may end so, which tells a stand-in from a real resource.
const MARK: char = '.';

/// A resource, since that alone may fill a mounted slot and sets no start order.
pub(crate) fn stand_in(slot: &str) -> Origin {
    Origin::Resource {
        component: 0,
        resource: format!("{slot}{MARK}"),
    }
}

pub(crate) fn stood_in_for(origin: &Origin) -> Option<&str> {
    match origin {
        Origin::Resource { resource, .. } => resource.strip_suffix(MARK),
        _ => None,
    }
}

pub(crate) fn link_child(
    tree: &Tree,
    realm: Scope,
    root_schema: Option<&ConfigSchema>,
) -> Result<Linked, Vec<Diagnostic>> {
    let mut budget = Budget::default();
    let top = config::compose(&tree[0], realm, &mut budget).map_err(|faults| {
        Vec::from_iter(
            faults
                .into_iter()
                .map(|f| f.error.with_code(config::INVALID)),
        )
    })?;
    let mut errors = super::check_interpolations(tree);
    let templates = config::compose_all(tree, top, &mut budget, &mut errors);
    super::link_tree(tree, &templates, root_schema, errors)
}
