//! Checks that bindings and exports name things that the manifest declares.

use super::{framework_capability, names};
use crate::Diagnostic;
use crate::manifest::{BindingFlaw, Document, Invalid, Manifest, Owner};

pub(super) fn bindings(document: &Document) -> Result<(), Invalid> {
    const UNKNOWN_CHILD: &str = "manifest::unknown_binding_child";
    let manifest = &document.manifest;
    for (index, binding) in manifest.bindings.iter().enumerate() {
        let place = document.binding_place(index);
        match binding.flaw {
            Some(BindingFlaw::MixedForm(field)) => {
                let message =
                    format!("`{field}` has a dot, but `slot` and `capability` are given too");
                return Err(Diagnostic::coded("manifest::mixed_binding_form", message)
                    .at(place.get(field).value())
                    .with_help("use one form:\n  { to: \"#app.db\", from: \"#db.api\" }\n  { to: \"#app\", slot: \"db\", from: \"#db\", capability: \"api\" }")
                    .into());
            }
            Some(BindingFlaw::TargetIsSelf) => {
                return Err(Diagnostic::coded(
                    "manifest::binding_target_self",
                    "a component cannot fill its own slot",
                )
                .at(place.target())
                .with_help(
                    "move the program into a child manifest, and bind that child's slot here",
                )
                .into());
            }
            None => {}
        }
        child(manifest, UNKNOWN_CHILD, &binding.child)
            .map_err(|e| e.at(place.get("to").value()))?;
        let name = &binding.capability;
        match &binding.owner {
            Owner::Child(name) => {
                child(manifest, UNKNOWN_CHILD, name)
                    .map_err(|e| e.at(place.get("from").value()))?;
            }
            Owner::Framework => framework_capability(document, name, || place.source())?,
            Owner::Resources => declared(
                manifest,
                "manifest::unknown_binding_resource",
                &binding.owner,
                name,
            )
            .map_err(|error| error.at(place.source()))?,
            owner => declared(manifest, "manifest::unknown_binding_source", owner, name)
                .map_err(|error| error.at(place.source()))?,
        }
    }
    Ok(())
}

pub(super) fn exports(document: &Document) -> Result<(), Diagnostic> {
    let manifest = &document.manifest;
    for (name, export) in &manifest.exports {
        names::name(document, "exports", name)?;
        let checked = match &export.owner {
            Owner::Child(name) => child(manifest, "manifest::unknown_export_child", name),
            owner => declared(
                manifest,
                "manifest::unknown_export_target",
                owner,
                &export.name,
            ),
        };
        checked.map_err(|error| error.at(document.place("exports", name).value()))?;
    }
    Ok(())
}

fn child(manifest: &Manifest, code: &str, name: &str) -> Result<(), Diagnostic> {
    if manifest.components.contains_key(name) {
        return Ok(());
    }
    let error = Diagnostic::coded(code, format!("there is no child `{name}`"));
    Err(error.suggest(
        name,
        "the children in `components` are",
        manifest.components.keys(),
    ))
}

fn declared(manifest: &Manifest, code: &str, owner: &Owner, name: &str) -> Result<(), Diagnostic> {
    let (slots, provides) = (&manifest.slots, &manifest.provides);
    let (noun, names): (&str, Vec<&String>) = match owner {
        Owner::Slots if slots.contains_key(name) => return Ok(()),
        Owner::Provides if provides.contains_key(name) => return Ok(()),
        Owner::Resources if manifest.resources.contains_key(name) => return Ok(()),
        Owner::Slots => ("slot", slots.keys().collect()),
        Owner::Provides => ("provide", provides.keys().collect()),
        Owner::Resources => ("resource", manifest.resources.keys().collect()),
        _ => (
            "provide or slot",
            provides.keys().chain(slots.keys()).collect(),
        ),
    };
    let error = Diagnostic::coded(code, format!("this manifest has no {noun} `{name}`"));
    Err(if provides.contains_key(name) {
        error.with_help(format!("it is a provide: write \"provides.{name}\""))
    } else if slots.contains_key(name) {
        error.with_help(format!("it is a slot: write \"slots.{name}\""))
    } else {
        error.suggest(name, "it declares", names)
    })
}
