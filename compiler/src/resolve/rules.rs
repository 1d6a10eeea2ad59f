//! What a manifest must agree on with the manifests that it names.

use super::Unit;
use crate::Diagnostic;
use crate::manifest::{Declaration, Document, Invalid, feature_line};
use crate::scenario::CapabilityKind;

/// No resolver is ever registered, so an environment that lists one cannot be selected.
pub(super) fn no_resolvers(
    document: &Document,
    declaration: &Declaration,
) -> Result<(), Diagnostic> {
    let environments = &document.manifest.environments;
    let chain = std::iter::successors(declaration.environment.as_ref(), |name| {
        environments[*name].extends.as_ref()
    });
    let listed = chain.filter_map(|name| Some((name, environments[name].resolvers.first()?)));
    listed.last().map_or(Ok(()), |(name, resolver)| {
        Err(Diagnostic::coded("compiler::unknown_resolver", format!("there is no resolver `{resolver}`"))
            .at(document.place("environments", name).get("resolvers").index(0).value())
            .with_help("amber loads `file`, `http` and `https` URLs by itself, and has no named resolvers; remove it"))
    })
}

pub(super) fn features_enabled(parent: &Document, child: &Document) -> Result<(), Invalid> {
    let (needed, enabled) = (
        &child.manifest.experimental_features,
        &parent.manifest.experimental_features,
    );
    let Some(&feature) = needed.difference(enabled).next() else {
        return Ok(());
    };
    let message = format!(
        "the manifest named here uses the experimental feature `{feature}`, so this one must list it too"
    );
    let error = Diagnostic::coded("compiler::experimental_feature_not_enabled", message)
        .with_help("every manifest from the root down must list a feature that is used beneath it");
    Err(Invalid {
        errors: vec![error],
        missing_feature: Some(feature),
    })
}

pub(super) fn advise_feature(
    error: Diagnostic,
    document: &Document,
    feature: CapabilityKind,
) -> Diagnostic {
    let features = &document.manifest.experimental_features;
    if features.contains(&feature) {
        return error;
    }
    let place = document
        .top()
        .either("experimental_features", "manifest_version");
    let verb = if place.text().starts_with('[') {
        "change this to"
    } else {
        "after this, add"
    };
    let line = feature_line(&document.manifest, feature);
    error.with_related(place.value(), format!("{verb}  {line}"))
}

pub(super) fn usable(name: &str, unit: &Unit) -> Result<(), Diagnostic> {
    let document = &unit.document;
    if let Some((slot, _)) = document
        .manifest
        .slots
        .iter()
        .find(|(_, slot)| !slot.optional)
    {
        let message = format!(
            "use `{name}` needs its slot `{slot}` filled, but nothing can be bound to a use"
        );
        return Err(
            Diagnostic::coded("compiler::use_requires_root_slots", message).with_related(
                document.place("slots", slot).key(),
                "add `optional: true`, or remove it",
            ),
        );
    }
    if unit.has_uses {
        let message =
            format!("use `{name}` has `use` or `overlays` of its own, or in a descendant");
        return Err(Diagnostic::coded("compiler::use_contains_overlay", message)
            .with_help("overlays do not nest; list each of them in this manifest"));
    }
    Ok(())
}
