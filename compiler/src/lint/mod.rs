//! Warnings about manifests that are valid, but probably not what was meant.

mod guards;
mod unused;

use std::collections::HashSet;

pub(crate) use unused::how_to_use;

use crate::Diagnostic;
use crate::link::{Linked, Tree};
use crate::manifest::Document;
use crate::scenario::{Origin, SlotRef};

/// The lints of every component, in id order. A scenario that links excuses some.
pub(crate) fn lint(tree: &Tree, linked: Option<&Linked>) -> Vec<Diagnostic> {
    let edges = || linked.iter().flat_map(|linked| &linked.edges);
    let weakly_filled: HashSet<&SlotRef> = edges()
        .filter(|edge| edge.weak)
        .map(|edge| &edge.to)
        .collect();
    let external = edges().filter(|edge| matches!(edge.from, Origin::External { .. }));
    let filled_from_outside: HashSet<&SlotRef> = external.map(|edge| &edge.to).collect();
    let mut lints = Vec::new();
    for instance in &tree.instances {
        let document = instance.document();
        let entries = document.entries();
        let slot = |name: &str| SlotRef {
            component: instance.id,
            slot: name.to_owned(),
        };
        let used = linked
            .map(|linked| linked.components[instance.id].used_slots())
            .unwrap_or_default();
        deprecated(document, &mut lints);
        if !used
            .into_iter()
            .any(|name| filled_from_outside.contains(&slot(name)))
        {
            lints.extend(unused::program(document));
        }
        let idle =
            unused::slots(document, &entries).filter(|name| !weakly_filled.contains(&slot(name)));
        lints.extend(idle.map(|name| unused::slot(document, name)));
        unused::provides(document, &mut lints);
        unused::uses(document, &mut lints);
        repeated_resolvers(document, &mut lints);
        unused::config(document, &entries, &mut lints);
        guards::missing(document, &entries, &mut lints);
        guards::needless(document, &entries, &mut lints);
    }
    lints
}

fn warning(name: &str, message: impl AsRef<str>) -> Diagnostic {
    Diagnostic::warning(message).with_code(format!("manifest::{name}"))
}

fn deprecated(document: &Document, lints: &mut Vec<Diagnostic>) {
    let manifest = &document.manifest;
    for (index, binding) in manifest
        .bindings
        .iter()
        .enumerate()
        .filter(|(_, binding)| binding.written_with_self)
    {
        lints.push(
            warning(
                "deprecated_binding_self_source",
                "`self` is deprecated as the source of a binding",
            )
            .at(document.binding_place(index).get("from").value())
            .with_help(format!("write `{}` in place of `self`", binding.owner)),
        );
    }
    for (name, export) in manifest
        .exports
        .iter()
        .filter(|(_, export)| export.written_with_self)
    {
        lints.push(
            warning(
                "deprecated_export_self_target",
                "`self` is deprecated as the target of an export",
            )
            .at(document.place("exports", name).value())
            .with_help(format!("write \"{}.{}\"", export.owner, export.name)),
        );
    }
}

fn repeated_resolvers(document: &Document, lints: &mut Vec<Diagnostic>) {
    for (name, environment) in &document.manifest.environments {
        let mut seen = HashSet::new();
        for (index, resolver) in environment
            .resolvers
            .iter()
            .enumerate()
            .filter(|(_, resolver)| !seen.insert(*resolver))
        {
            lints.push(
                warning(
                    "duplicate_environment_resolver",
                    format!("environment `{name}` lists the resolver `{resolver}` twice"),
                )
                .at(document
                    .place("environments", name)
                    .get("resolvers")
                    .index(index)
                    .value()),
            );
        }
    }
}
