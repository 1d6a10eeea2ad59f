//! Checks that each overlay could be run: its export, its config and its own scenario.

use std::collections::BTreeMap;

use super::{Instance, Source, Tree, config, exports};
use crate::Diagnostic;
use crate::config::{Budget, Template};
use crate::manifest::overlay_parts;
use crate::scenario::{Capability, CapabilityKind, Origin};

pub(super) fn check(
    tree: &Tree,
    templates: &[Template],
    budget: &mut Budget,
) -> Result<(), Vec<Diagnostic>> {
    let mut helpers = Vec::new();
    for owner in &tree.instances {
        for helper in referenced_uses(owner)
            .map_err(|error| vec![error])?
            .into_values()
        {
            let top = config::compose(&helper[0], config::scope(owner, templates), budget)
                .map_err(|faults| {
                    let blame = |fault: crate::config::Fault| {
                        let location = config::written(&helper[0], &fault.pointer)
                            .filter(|_| !fault.pointer.is_empty());
                        let error = fault.error.with_code("compiler::invalid_use_config");
                        error.at(location.unwrap_or_else(|| config::config_location(&helper[0])))
                    };
                    faults.into_iter().map(blame).collect::<Vec<_>>()
                })?;
            helpers.push((helper, top));
        }
    }
    let root_schema = tree[0].document().schema.as_ref();
    let mut all_errors = Vec::new();
    for (helper, top) in helpers {
        let mut errors = super::check_interpolations(&helper);
        let templates = config::compose_all(&helper, top, budget, &mut errors);
        all_errors.extend(
            super::link_tree(&helper, &templates, root_schema, errors)
                .err()
                .into_iter()
                .flatten(),
        );
    }
    if all_errors.is_empty() {
        Ok(())
    } else {
        Err(all_errors)
    }
}

fn referenced_uses<'a>(owner: &Instance<'a>) -> Result<BTreeMap<&'a str, Tree<'a>>, Diagnostic> {
    let mut uses = BTreeMap::new();
    let entries = owner
        .manifest()
        .overlays
        .iter()
        .filter_map(|entry| overlay_parts(entry));
    for (index, (name, export)) in entries.enumerate() {
        let helper = uses
            .entry(name)
            .or_insert_with(|| Tree::of_use(owner, name));
        let place = owner.document().top().get("overlays").index(index);
        check_export(helper, export).map_err(|error| error.at(place.value()))?;
    }
    Ok(uses)
}

fn check_export(helper: &Tree, name: &str) -> Result<(), Diagnostic> {
    const UNRESOLVED: &str = "compiler::overlay_export_unresolved";
    let export = helper[0].manifest().exports.get(name);
    let export = export.ok_or_else(|| exports::not_exported(UNRESOLVED, &helper[0], name))?;
    let source = helper
        .source(0, &export.owner, &export.name)
        .map_err(|(lacking, name)| exports::not_exported(UNRESOLVED, lacking, &name))?;
    let overlay = Capability {
        kind: CapabilityKind::Http,
        profile: Some("overlay".to_owned()),
    };
    let found = match source {
        Source::Origin(Origin::Component(_)) if helper.capability(&source) == overlay => {
            return Ok(());
        }
        Source::Origin(_) => helper.capability(&source).to_string(),
        Source::Slot(_) => "a slot".to_owned(),
    };
    Err(Diagnostic::coded(
        "compiler::invalid_overlay_export",
        format!("export `{name}` is {found}, not an overlay"),
    )
    .with_related(
        helper[0].document().place("exports", name).key(),
        "exported here",
    )
    .with_help("an overlay is a provide with `kind: \"http\"` and `profile: \"overlay\"`"))
}
