//! Checks an interposer's program, by writing it as a manifest and holding that to the usual rules.

use std::collections::HashSet;

use serde_json::{Value, json};

use super::answer::{Interposer, ensure};
use crate::manifest::{Document, check_mount_path};
use crate::scenario::{FileSource, Launch, Mount, MountPart, Part, Program, Settings};
use crate::{Diagnostic, json, link};

pub(super) fn check(interposer: &Interposer, program: &Program) -> Result<(), Diagnostic> {
    ensure(program.endpoints.iter().all(|e| !e.name.is_empty()), || {
        "an endpoint's name cannot be empty".to_owned()
    })?;
    ensure(*program.launch.settings() == Settings::default(), || {
        "an interposer's program has no settings such as `command` or `reads`; give it `path` or `image`, and write settings in workbench.json5".to_owned()
    })?;
    check_mounts(&program.mounts)?;
    let manifest = json!({
        "manifest_version": "0.4.0",
        "program": as_declared(program),
        "config_schema": interposer.config_schema,
        "slots": interposer.slots,
        "resources": interposer.resources,
        // For the limit on nesting, which keeps the IR readable.
        "metadata": [interposer.config, interposer.metadata],
    });
    let document = Document::read_alone("interposer", manifest.to_string().as_bytes())
        .map_err(|mut invalid| invalid.errors.remove(0))?;
    for entry in document.entries() {
        let mut paths = entry.mentions().filter_map(|(mention, _)| mention.config());
        if let Some(path) = paths.find(|path| !document.has_config_path(path)) {
            return Err(crate::schema::unknown_path(document.schema.as_ref(), path));
        }
        let misuses = link::slot_misuses(&entry, &interposer.slots);
        misuses.into_iter().next().map_or(Ok(()), Err)?;
    }
    Ok(())
}

fn check_mounts(mounts: &[Mount]) -> Result<(), Diagnostic> {
    let mut paths = HashSet::new();
    for mount in mounts {
        let path = match mount {
            Mount::Framework { capability, .. } => {
                return Err(Diagnostic::error(format!(
                    "an interposer has no experimental feature, so it cannot mount `framework.{capability}`"
                )));
            }
            Mount::Slot { path, .. } | Mount::Resource { path, .. } => path.clone(),
            Mount::File(file) if file.path.iter().all(is_literal) => spelled(&file.path),
            Mount::File(_) => continue,
        };
        check_mount_path(&path)?;
        ensure(paths.insert(path.clone()), || {
            format!("two mounts have the path `{path}`")
        })?;
    }
    Ok(())
}

/// The lowered form differs from a manifest's only in its mounts and a VM's `egress`.
fn as_declared(program: &Program) -> Value {
    let mut declared = json!(program);
    let fields = match program.launch {
        Launch::Vm(_) => &mut declared["vm"],
        _ => &mut declared,
    };
    fields["mounts"] = program.mounts.iter().map(declared_mount).collect();
    if let Some(fields) = fields.as_object_mut() {
        fields.remove("egress");
    }
    declared
}

fn declared_mount(mount: &Mount) -> Value {
    let (path, from) = match mount {
        Mount::Slot { path, slot } => (path, format!("slots.{slot}")),
        Mount::Resource { path, resource } => (path, format!("resources.{resource}")),
        Mount::Framework { path, capability } => (path, format!("framework.{capability}")),
        Mount::File(file) => {
            let FileSource::Config { path: source } = &file.source;
            return json!({
                "path": spelled(&file.path),
                "from": json::config_name(&spelled(source)),
                "when": file.guard.when,
                "each": file.guard.each,
            });
        }
    };
    json!({ "path": path, "from": from })
}

fn is_literal(part: &MountPart) -> bool {
    matches!(part, MountPart::Literal { .. })
}

fn spelled(parts: &[MountPart]) -> String {
    let spell = |part: &MountPart| Part::from(part.clone()).to_string();
    parts.iter().map(spell).collect()
}
