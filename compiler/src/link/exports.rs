//! Checks every component's exports, and finds the provide behind each of the root's.

use std::collections::BTreeMap;

use super::origins::Origins;
use super::{Instance, Tree};
use crate::Diagnostic;
use crate::manifest::{Manifest, Owner};
use crate::scenario::{Export, ExportTarget, Origin};

const INVALID: &str = "linker::invalid_export";

pub(super) fn targets(manifest: &Manifest) -> BTreeMap<String, ExportTarget> {
    let targets = manifest.exports.iter().map(|(key, export)| {
        let name = export.name.clone();
        let target = match &export.owner {
            Owner::Child(child) => ExportTarget::ChildExport {
                child: child.clone(),
                export: name,
            },
            Owner::Slots => ExportTarget::SelfSlot { slot: name },
            _ => ExportTarget::SelfProvide { provide: name },
        };
        (key.clone(), target)
    });
    targets.collect()
}

pub(super) fn check_targets(tree: &Tree, errors: &mut Vec<Diagnostic>) {
    for instance in &tree.instances {
        for (key, export) in &instance.manifest().exports {
            if let Err((lacking, name)) = tree.source(instance.id, &export.owner, &export.name) {
                let place = instance.document().place("exports", key);
                errors.push(not_exported(INVALID, lacking, &name).at(place.value()));
            }
        }
    }
}

pub(super) fn not_exported(code: &str, instance: &Instance, name: &str) -> Diagnostic {
    let (document, manifest) = (instance.document(), instance.manifest());
    let error = Diagnostic::coded(
        code,
        format!("{} does not export `{name}`", instance.moniker),
    );
    if manifest.provides.contains_key(name) {
        return error
            .with_related(
                document.place("provides", name).key(),
                "provided, but not exported",
            )
            .with_help(format!(
                "add `exports: {{ {name}: \"provides.{name}\" }}` to that manifest"
            ));
    }
    error
        .with_related(document.top().get("exports").key(), "its manifest")
        .suggest(name, "it exports", manifest.exports.keys())
}

pub(super) fn of_root(origins: &mut Origins, errors: &mut Vec<Diagnostic>) -> Vec<Export> {
    let (tree, root) = (origins.tree, &origins.tree[0]);
    let mut exports = Vec::new();
    for (name, export) in root.manifest().exports.iter().filter(|_| root.is_root()) {
        let Ok(source) = tree.source(0, &export.owner, &export.name) else {
            continue;
        };
        let (code, problem) = match &origins.of(&source)[..] {
            [(Origin::Component(from), _)] => {
                exports.push(Export {
                    name: name.clone(),
                    capability: tree.capability(&source),
                    from: from.clone(),
                });
                continue;
            }
            [] => ("linker::export_unbound_slot", "a slot that nothing fills"),
            [(Origin::External { .. }, _)] => {
                (INVALID, "a slot that is filled from outside the scenario")
            }
            [(Origin::Resource { .. }, _)] => (INVALID, "storage"),
            [(Origin::Framework { .. }, _)] => (INVALID, "a framework capability"),
            _ => (INVALID, "a slot with several bindings"),
        };
        errors.push(
            Diagnostic::coded(code, format!("export `{name}` leads to {problem}"))
                .at(root.document().place("exports", name).value())
                .with_help("each export of the root must come to exactly one provide of a program"),
        );
    }
    exports
}
