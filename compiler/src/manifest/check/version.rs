//! What each `manifest_version` allows.

use crate::manifest::{Document, Entry};
use crate::{Diagnostic, Location};

pub(in crate::manifest) fn version_range(document: &Document) -> Result<(), Diagnostic> {
    let version = &document.manifest.manifest_version;
    if version.major == 0 && version.minor >= 1 && version.pre.is_empty() {
        return Ok(());
    }
    let message = format!("`manifest_version` {version} is not supported");
    Err(Diagnostic::coded("manifest::unsupported_version", message)
        .at(document.top().get("manifest_version").value())
        .with_help(
            "write \"0.5.0\"; amber reads versions from 0.1.0 up to, but not including, 1.0.0",
        ))
}

pub(in crate::manifest) fn version_gates(document: &Document) -> Result<(), Diagnostic> {
    const SYNTAX: &str = "manifest::program_syntax_requires_manifest_version";
    const FEATURE: &str = "manifest::feature_requires_manifest_version";
    let (manifest, top) = (&document.manifest, document.top());
    if manifest.is_at_least(4) {
        return Ok(());
    }
    let entries = document.entries();
    let first =
        |has: fn(&&Entry) -> bool| entries.iter().find(has).map(|entry| entry.place.value());
    let uses = (!manifest.uses.is_empty()).then(|| top.get("use").key());
    let overlays = manifest
        .overlays
        .first()
        .map(|_| top.get("overlays").index(0).value());
    let gates: [(&str, u64, &str, Option<Location>); 4] = [
        ("when", 2, SYNTAX, first(|entry| entry.guard.when.is_some())),
        ("each", 3, SYNTAX, first(|entry| entry.guard.each.is_some())),
        ("use", 4, FEATURE, uses),
        ("overlays", 4, FEATURE, overlays),
    ];
    let used = gates.iter().filter(|(.., location)| location.is_some());
    let enough = used.map(|(_, minor, ..)| *minor).max().unwrap_or_default();
    for (word, minor, code, location) in gates {
        if let Some(location) = location.filter(|_| !manifest.is_at_least(minor)) {
            let message = format!("`{word}` needs `manifest_version` 0.{minor}.0 or later");
            return Err(Diagnostic::coded(code, message)
                .at(location)
                .with_related(top.get("manifest_version").value(), "too early")
                .with_help(format!(
                    "write `manifest_version: \"0.{enough}.0\"`; nothing else has to change"
                )));
        }
    }
    Ok(())
}
