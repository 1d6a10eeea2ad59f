//! Links the uses that overlays name, and checks that each overlay could be run.

use std::collections::BTreeSet;

use serde_json::Value;
use url::Url;

use super::{Instance, Linked, Source, Tree, config, exports};
use crate::config::{Budget, Fault, Template};
use crate::manifest::overlay_parts;
use crate::scenario::{
    Capability, CapabilityKind, ComponentId, Export, Origin, Protocol, ProvideRef,
};
use crate::{Diagnostic, Location};

const INVALID_EXPORT: &str = "compiler::invalid_overlay_export";

/// The overlays of one component.
pub(crate) struct Uses<'a> {
    pub owner: ComponentId,
    pub template: Template,
    pub entries: Vec<OverlayEntry>,
    /// The uses that the entries name, sorted by name.
    pub linked: Vec<Used<'a>>,
}

pub(crate) struct OverlayEntry {
    /// An index into [`Uses::linked`].
    pub used: usize,
    pub provide: ProvideRef,
    /// The manifest that has the provide.
    pub origin: Url,
    pub location: Location,
}

/// A use as a scenario of its own, which exports its overlays.
pub(crate) struct Used<'a> {
    pub tree: Tree<'a>,
    pub linked: Linked,
    /// With each `$${...}` turned into the text that it stands for.
    pub config: Option<Value>,
}

pub(crate) fn overlay_capability() -> Capability {
    Capability {
        kind: CapabilityKind::Http,
        profile: Some("overlay".to_owned()),
    }
}

pub(super) fn link<'a>(
    tree: &Tree<'a>,
    templates: &[Template],
    budget: &mut Budget,
) -> Result<Vec<Uses<'a>>, Vec<Diagnostic>> {
    let root_schema = tree[0].document().schema.as_ref();
    let (mut all, mut all_errors) = (Vec::new(), Vec::new());
    let owners = tree.instances.iter();
    for owner in owners.filter(|owner| !owner.manifest().overlays.is_empty()) {
        let (helpers, entries) = referenced_uses(owner).map_err(|error| vec![error])?;
        let mut used = Vec::new();
        for (index, helper) in helpers.into_iter().enumerate() {
            let (config, top) = compose(&helper[0], config::scope(owner, templates), budget)?;
            let mut errors = super::check_interpolations(&helper);
            let templates = config::compose_all(&helper, top, budget, &mut errors);
            match super::link_tree(&helper, &templates, root_schema, errors) {
                Err(errors) => all_errors.extend(errors),
                Ok(mut linked) => {
                    for entry in entries.iter().filter(|entry| entry.used == index) {
                        all_errors.extend(export(&mut linked, entry).err());
                    }
                    used.push(Used {
                        tree: helper,
                        linked,
                        config,
                    });
                }
            }
        }
        all.push(Uses {
            owner: owner.id,
            template: templates[owner.id].clone(),
            entries,
            linked: used,
        });
    }
    all_errors.is_empty().then_some(all).ok_or(all_errors)
}

fn compose(
    top: &Instance,
    owner: crate::config::Scope,
    budget: &mut Budget,
) -> Result<(Option<Value>, Template), Vec<Diagnostic>> {
    let mut given = top.declared.and_then(|(it, _)| it.config.clone());
    if let (Some(given), Some(schema)) = (&mut given, owner.schema) {
        crate::config::spell_symbols(given, schema);
    }
    let blame = |fault: Fault| {
        let location = config::written(top, &fault.pointer).filter(|_| !fault.pointer.is_empty());
        let error = fault.error.with_code("compiler::invalid_use_config");
        error.at(location.unwrap_or_else(|| config::config_location(top)))
    };
    match config::compose_given(top, given.as_ref(), owner, budget) {
        Ok(template) => Ok((given, template)),
        Err(faults) => Err(faults.into_iter().map(blame).collect()),
    }
}

fn referenced_uses<'a>(
    owner: &Instance<'a>,
) -> Result<(Vec<Tree<'a>>, Vec<OverlayEntry>), Diagnostic> {
    let written = owner.manifest().overlays.iter();
    let written = written.filter_map(|entry| overlay_parts(entry));
    let names: BTreeSet<&str> = written.clone().map(|(name, _)| name).collect();
    let helpers: Vec<_> = names.iter().map(|name| Tree::of_use(owner, name)).collect();
    let mut entries = Vec::new();
    for (index, (name, export)) in written.enumerate() {
        let used = names.iter().take_while(|other| **other != name).count();
        let location = owner.document().top().get("overlays").index(index).value();
        let provide = provide(&helpers[used], export).map_err(|e| e.at(location.clone()))?;
        entries.push(OverlayEntry {
            used,
            origin: helpers[used][provide.component].unit.url.clone(),
            provide,
            location,
        });
    }
    Ok((helpers, entries))
}

/// Exports an overlay from its use, which keeps it from being dead code.
fn export(linked: &mut Linked, entry: &OverlayEntry) -> Result<(), Diagnostic> {
    let from = entry.provide.clone();
    let component = &linked.components[from.component];
    let name = component.provides[&from.provide].endpoint.as_ref();
    let mut endpoints = component.program.iter().flat_map(|p| &p.endpoints);
    let problem = match endpoints.find(|endpoint| Some(&endpoint.name) == name) {
        None => "has no endpoint with this config",
        Some(endpoint) if endpoint.protocol == Protocol::Tcp => "is on a `tcp` endpoint",
        Some(_) => {
            linked.exports.push(Export {
                name: from.provide.clone(),
                capability: overlay_capability(),
                from,
            });
            return Ok(());
        }
    };
    let (provide, moniker) = (&from.provide, &component.moniker);
    let message = format!("the overlay `{provide}` of {moniker} {problem}");
    Err(Diagnostic::coded(INVALID_EXPORT, message)
        .at(entry.location.clone())
        .with_help("amber calls an overlay at an endpoint whose `protocol` is \"http\""))
}

fn provide(helper: &Tree, name: &str) -> Result<ProvideRef, Diagnostic> {
    const UNRESOLVED: &str = "compiler::overlay_export_unresolved";
    let export = helper[0].manifest().exports.get(name);
    let export = export.ok_or_else(|| exports::not_exported(UNRESOLVED, &helper[0], name))?;
    let source = helper
        .source(0, &export.owner, &export.name)
        .map_err(|(lacking, name)| exports::not_exported(UNRESOLVED, lacking, &name))?;
    let found = match &source {
        Source::Origin(Origin::Component(from))
            if helper.capability(&source) == overlay_capability() =>
        {
            return Ok(from.clone());
        }
        Source::Origin(_) => helper.capability(&source).to_string(),
        Source::Slot(_) => "a slot".to_owned(),
    };
    Err(Diagnostic::coded(
        INVALID_EXPORT,
        format!("export `{name}` is {found}, not an overlay"),
    )
    .with_related(
        helper[0].document().place("exports", name).key(),
        "exported here",
    )
    .with_help("an overlay is a provide with `kind: \"http\"` and `profile: \"overlay\"`"))
}
