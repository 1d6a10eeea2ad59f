//! Declarations that nothing refers to.

use std::collections::HashSet;

use super::warning;
use crate::config::collect_forwarded;
use crate::manifest::{Document, Entry, Owner, overlay_parts};
use crate::scenario::{CapabilityKind, Interpolated, Mention, Slot};
use crate::{Diagnostic, json};

pub(super) fn program(document: &Document) -> Option<Diagnostic> {
    let manifest = &document.manifest;
    manifest
        .program
        .as_ref()
        .filter(|_| manifest.passed_on(&Owner::Provides).is_empty())?;
    let help = match manifest.provides.keys().next() {
        Some(name) => {
            format!("export what it provides: `exports: {{ {name}: \"provides.{name}\" }}`")
        }
        None => "declare one of its endpoints in `provides`, and list that in `exports`".to_owned(),
    };
    Some(
        warning(
            "unused_program",
            "nothing that this program provides is bound or exported",
        )
        .at(document.top().get("program").key())
        .with_help(format!("a program that nothing needs does not run\n{help}")),
    )
}

/// The required slots that are neither used, forwarded nor exported.
pub(super) fn slots<'a>(
    document: &'a Document,
    entries: &[Entry<'a>],
) -> impl Iterator<Item = &'a String> + use<'a> {
    let slots = &document.manifest.slots;
    let mentions = entries
        .iter()
        .flat_map(Entry::mentions)
        .map(|(mention, _)| mention);
    let mut used = Mention::slot_names(mentions, slots.keys());
    used.extend(document.manifest.passed_on(&Owner::Slots));
    let idle = slots
        .iter()
        .filter(move |(name, slot)| !slot.optional && !used.contains(name.as_str()));
    idle.map(|(name, _)| name)
}

pub(super) fn slot(document: &Document, name: &str) -> Diagnostic {
    let help = match document.manifest.program {
        Some(_) => how_to_use(name, &document.manifest.slots[name]),
        None => format!("forward it to a child with `from: \"slots.{name}\"`, or remove it"),
    };
    warning(
        "unused_slot",
        format!("slot `{name}` is never used, so a binding to it is dropped as dead code"),
    )
    .at(document.place("slots", name).key())
    .with_help(help)
}

pub(crate) fn how_to_use(name: &str, slot: &Slot) -> String {
    let variable = name
        .to_uppercase()
        .replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let line = match slot {
        Slot {
            kind: CapabilityKind::Storage,
            ..
        } => format!("mounts: [{{ path: \"/data\", from: \"slots.{name}\" }}]"),
        Slot { multiple: true, .. } => {
            format!(
                "env: {{ {variable}_URLS: {{ each: \"slots.{name}\", value: \"${{item.url}}\", join: \",\" }} }}"
            )
        }
        _ => format!("env: {{ {variable}_URL: \"${{slots.{name}.url}}\" }}"),
    };
    format!(
        "a program can reach only the slots that it mentions; to keep the binding, add to `program`:\n  {line},"
    )
}

pub(super) fn provides(document: &Document, lints: &mut Vec<Diagnostic>) {
    let passed_on = document.manifest.passed_on(&Owner::Provides);
    for name in document
        .manifest
        .provides
        .keys()
        .filter(|name| !passed_on.contains(name.as_str()))
    {
        lints.push(
            warning(
                "unused_provide",
                format!("provide `{name}` is neither bound nor exported"),
            )
            .at(document.place("provides", name).key())
            .with_help(format!(
                "add `{name}: \"provides.{name}\"` to `exports`, or remove it"
            )),
        );
    }
}

pub(super) fn uses(document: &Document, lints: &mut Vec<Diagnostic>) {
    let manifest = &document.manifest;
    let entries = manifest
        .overlays
        .iter()
        .filter_map(|entry| overlay_parts(entry));
    let named: HashSet<&str> = entries.map(|(name, _)| name).collect();
    for name in manifest
        .uses
        .keys()
        .filter(|name| !named.contains(name.as_str()))
    {
        lints.push(
            warning("unused_use", format!("no overlay names the use `{name}`"))
                .at(document.place("use", name).key())
                .with_help(format!(
                    "add \"#{name}.EXPORT\" to `overlays`, or remove it"
                )),
        );
    }
}

pub(super) fn config(document: &Document, entries: &[Entry], lints: &mut Vec<Diagnostic>) {
    let (Some(schema), manifest) = (&document.schema, &document.manifest) else {
        return;
    };
    let in_program = entries
        .iter()
        .flat_map(Entry::mentions)
        .map(|(mention, _)| mention);
    let mentions = in_program.chain(document.params().flat_map(Interpolated::mentions));
    let mut referenced: HashSet<String> = mentions
        .filter_map(Mention::config)
        .map(str::to_owned)
        .collect();
    let declarations = manifest.components.values().chain(manifest.uses.values());
    for config in declarations.filter_map(|declaration| declaration.config.as_ref()) {
        collect_forwarded(config, &mut referenced);
    }
    let is_referenced = |path: &str| {
        json::prefixes(path)
            .chain([""])
            .any(|prefix| referenced.contains(prefix))
    };
    for (path, leaf) in schema
        .leaves_under("")
        .filter(|(path, _)| !is_referenced(path))
    {
        lints.push(
            warning("unused_config", format!("`config.{path}` is never used"))
                .at(document
                    .top()
                    .get("config_schema")
                    .pointer(&leaf.pointer)
                    .value())
                .with_help(format!(
                    "pass \"${{config.{path}}}\" to the program or to a child, or remove it"
                )),
        );
    }
}
