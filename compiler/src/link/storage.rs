//! Checks that mounted storage comes from a resource, and that no resource is shared.

use std::collections::{BTreeMap, HashSet};

use super::lower::Mounted;
use super::origins::Origins;
use super::{Source, edges};
use crate::scenario::{ComponentId, Mount, Origin};
use crate::{Diagnostic, Location};

pub(super) fn check(origins: &mut Origins, mounted: &[Mounted], errors: &mut Vec<Diagnostic>) {
    let tree = origins.tree;
    let mut sinks: BTreeMap<(ComponentId, String), Vec<&Mounted>> = BTreeMap::new();
    let mut seen = HashSet::new();
    for sink in mounted {
        if let Mount::Resource { resource, .. } = &sink.mount {
            sinks
                .entry((sink.component, resource.clone()))
                .or_default()
                .push(sink);
        }
        let Some(slot) = edges::mounted_slot(sink).filter(|slot| seen.insert(slot.clone())) else {
            continue;
        };
        let problem = match &origins.of(&Source::Slot(slot.clone()))[..] {
            [
                (
                    Origin::Resource {
                        component,
                        resource,
                    },
                    _,
                ),
            ] => {
                sinks
                    .entry((*component, resource.clone()))
                    .or_default()
                    .push(sink);
                continue;
            }
            [] => "nothing is bound to it",
            [_] => "it is filled from outside the scenario",
            _ => "it has more than one binding",
        };
        let message = format!(
            "{} is mounted, so it needs one resource, but {problem}",
            tree.slot_name(&slot)
        );
        errors.push(
            Diagnostic::coded("linker::storage_mount_requires_resource", message)
                .at(sink.from.value())
                .with_help("declare `resources: { data: { kind: \"storage\" } }` here and mount `resources.data`,\nor declare it in an ancestor and bind this slot from it"),
        );
    }
    let locate = |sink: &Mounted| -> Location {
        let binding = edges::mounted_slot(sink).and_then(|slot| origins.first_binding_into(&slot));
        binding.map_or_else(|| sink.from.value(), |binding| binding.place.source())
    };
    for ((owner, name), sinks) in sinks {
        if let [first, second, ..] = sinks[..] {
            let message = format!(
                "resource `{name}` of {} is mounted {} times",
                tree[owner].moniker,
                sinks.len()
            );
            errors.push(
                Diagnostic::coded("linker::storage_resource_fanout", message)
                    .at(locate(first).labelled(format!("for {}", tree[first.component].moniker)))
                    .with_related(locate(second), format!("and for {}", tree[second.component].moniker))
                    .with_help("storage has one user; declare a resource for each, or share the data through a service"),
            );
        }
    }
}
