//! A `when` that is missing, and one that is always true.

use std::collections::HashSet;

use super::warning;
use crate::Diagnostic;
use crate::manifest::{Document, Entry, Place, Role};
use crate::scenario::{Guard, When};

pub(super) fn missing(document: &Document, entries: &[Entry], lints: &mut Vec<Diagnostic>) {
    let Some(schema) = &document.schema else {
        return;
    };
    for entry in entries {
        let name = match entry.role {
            Role::Argument => "optional_command_config",
            Role::Env => "optional_env_config",
            Role::Mount => "optional_mount_config",
            Role::Fixed | Role::Size | Role::Endpoint => continue,
        };
        let mut seen = HashSet::new();
        for (mention, place) in entry.values() {
            let Some(path) = mention
                .config()
                .filter(|path| schema.is_optional_leaf(path))
            else {
                continue;
            };
            let place = if entry.role == Role::Argument {
                entry.place.either("arg", "argv")
            } else {
                place
            };
            let guarded = matches!(&entry.guard.when, Some(When::Config(tested)) if tested == path);
            if !guarded && seen.insert((path, place.text())) {
                let message = format!(
                    "`config.{path}` is optional, and the program cannot start while it is not set"
                );
                lints.push(
                    warning(name, message)
                        .at(place.value())
                        .with_help(how_to_guard(document, entry, place, path)),
                );
            }
        }
    }
}

fn how_to_guard(document: &Document, entry: &Entry, place: Place, path: &str) -> String {
    let when = format!("when: \"config.{path}\"");
    let written = place.text();
    let fix = match entry.role {
        _ if entry.guard != &Guard::default() => format!("test it with `{when}`"),
        Role::Env if entry.place.text() == written => {
            format!(
                "leave the variable out when it is not set:\n  {}: {{ {when}, value: {written} }},",
                entry.place.key_text()
            )
        }
        Role::Argument if entry.place.is_written() && entry.place.text() == written => {
            format!(
                "leave the argument out when it is not set (put its flag in the same `argv`):\n  {{ {when}, argv: [{written}] }},"
            )
        }
        Role::Argument if !entry.place.is_written() => {
            format!(
                "write the command as a list, with these words in an item of their own:\n  {{ {when}, argv: [\"--flag\", \"${{config.{path}}}\"] }},"
            )
        }
        _ => format!("add `{when}` to this entry"),
    };
    let version = if document.manifest.is_at_least(2) {
        ""
    } else {
        "\n`when` needs `manifest_version: \"0.2.0\"` or later"
    };
    format!("{fix}{version}\nor, in `config_schema`, give it a `default` or list it in `required`")
}

pub(super) fn needless(document: &Document, entries: &[Entry], lints: &mut Vec<Diagnostic>) {
    for entry in entries {
        let (name, query) = match (entry.role, &entry.guard.when) {
            (Role::Argument, Some(When::Slot(query))) => ("required_slot_when", query),
            (Role::Env, Some(When::Slot(query))) => ("required_slot_when_env", query),
            _ => continue,
        };
        let slot = query.strip_suffix(".url").unwrap_or(query);
        if document
            .manifest
            .slots
            .get(slot)
            .is_some_and(|slot| !slot.optional)
        {
            lints.push(
                warning(
                    name,
                    format!("this `when` is always true, because slot `{slot}` is required"),
                )
                .at(entry.place.get("when").value())
                .with_help("remove `when`, or make the slot `optional: true`"),
            );
        }
    }
}
