//! Checks a program's endpoints, provides, mounts and command.

use std::collections::{BTreeSet, HashMap};

use crate::Diagnostic;
use crate::manifest::{Document, EndpointDecl, Invalid, ProgramDecl, check_mount_path};
use crate::scenario::{CapabilityKind, Guard, Interpolated, Launch, Scalar};

fn declared_endpoints(document: &Document) -> &[EndpointDecl] {
    document
        .manifest
        .program
        .as_ref()
        .map_or(&[], ProgramDecl::endpoints)
}

pub(super) fn endpoints(document: &Document) -> Result<(), Diagnostic> {
    let mut seen = HashMap::new();
    for (index, endpoint) in declared_endpoints(document).iter().enumerate() {
        let name = endpoint
            .name
            .as_literal()
            .filter(|_| endpoint.guard == Guard::default());
        if let Some(first) = name.and_then(|name| seen.insert(name, index)) {
            let at = |index| document.endpoint_place(index).get("name").value();
            let message = format!("two endpoints are named `{}`", endpoint.name);
            return Err(
                Diagnostic::coded("manifest::duplicate_endpoint_name", message)
                    .at(at(index))
                    .with_related(at(first), "the first"),
            );
        }
    }
    Ok(())
}

pub(super) fn provides(document: &Document) -> Result<(), Diagnostic> {
    // With a computed name among them, only the linker can tell which endpoints exist.
    let names: Option<BTreeSet<&str>> = declared_endpoints(document)
        .iter()
        .map(|endpoint| endpoint.name.as_literal().filter(|name| !name.is_empty()))
        .collect();
    for (name, provide) in &document.manifest.provides {
        let place = document.place("provides", name);
        if provide.kind == CapabilityKind::Storage {
            return Err(Diagnostic::coded(
                "manifest::unsupported_provide_kind",
                "a program cannot provide `storage`",
            )
            .at(place.get("kind").value())
            .with_help(format!(
                "declare it in `resources`, and bind it with `from: \"resources.{name}\"`"
            )));
        }
        let Some(endpoint) = &provide.endpoint else {
            let example = names.iter().flatten().next().unwrap_or(&"NAME");
            let message = format!("provide `{name}` does not say which endpoint serves it");
            return Err(
                Diagnostic::coded("manifest::missing_provide_endpoint", message)
                    .at(place.key())
                    .with_help(format!(
                        "add `endpoint: \"{example}\"`, a name from `program.network.endpoints`,\nor, from version 0.5.0, `port: 8080`"
                    )),
            );
        };
        if let Some(names) = names
            .as_ref()
            .filter(|names| !names.contains(endpoint.as_str()))
        {
            let message = format!("the program has no endpoint `{endpoint}`");
            let error = Diagnostic::coded("manifest::unknown_endpoint", message)
                .at(place.get("endpoint").value());
            return Err(if names.is_empty() {
                error.with_help(format!(
                    "declare it in `program`:\n  network: {{ endpoints: [{{ name: \"{endpoint}\", port: 8080 }}] }},"
                ))
            } else {
                error.suggest(endpoint, "its endpoints are", names)
            });
        }
    }
    Ok(())
}

pub(super) fn mounts(document: &Document) -> Result<(), Invalid> {
    let mounts = document
        .manifest
        .program
        .iter()
        .flat_map(|program| &program.mounts);
    let mut seen = HashMap::new();
    for (index, mount) in mounts.enumerate() {
        let at = |index, field| document.mount_place(index).get(field).value();
        let mut unique = |field, text| match (mount.guard == Guard::default())
            .then(|| seen.insert((field, text), index))
        {
            Some(Some(first)) => {
                let message = format!("two mounts have the {field} `{text}`");
                Err(
                    Diagnostic::coded(&format!("manifest::duplicate_mount_{field}"), message)
                        .at(at(first, field))
                        .with_related(at(index, field), "the second"),
                )
            }
            _ => Ok(()),
        };
        if let Some(name) = mount.name.as_ref().and_then(Interpolated::as_literal) {
            if name.contains('.') {
                let message = format!("the mount name `{name}` has a dot");
                let error =
                    Diagnostic::coded("manifest::invalid_name", message).at(at(index, "name"));
                return Err(error
                    .with_help("`name` is only a label, and can be left out")
                    .into());
            }
            unique("name", name)?;
        }
        if let Some(path) = mount.path.as_literal() {
            check_mount_path(path).map_err(|error| error.at(at(index, "path")))?;
            unique("path", path)?;
        }
        if let Some(from) = mount.from.as_literal() {
            document.mount_source(from, || at(index, "from"))?;
        }
    }
    Ok(())
}

pub(super) fn launch(document: &Document) -> Result<(), Diagnostic> {
    let Some(program) = &document.manifest.program else {
        return Ok(());
    };
    let place = document.program_place();
    let has_command = program.launch.settings().command.is_some();
    let blank = |text: &Interpolated| text.as_str().trim().is_empty();
    let (code, field, problem) = match &program.launch {
        Launch::Container { .. } | Launch::Native { .. } if has_command => return Ok(()),
        Launch::Container { entrypoint, .. } if entrypoint.is_empty() => {
            return Err(Diagnostic::coded("manifest::empty_entrypoint", "a container needs an `entrypoint`")
                .at(place.get("entrypoint").key())
                .with_help("amber does not use the image's own CMD; give the command and its arguments:\n  entrypoint: [\"python\", \"main.py\", \"--port\", \"8080\"],\nor, from version 0.5.0, give `command`, which follows the image's ENTRYPOINT"));
        }
        Launch::Native { path, .. } if blank(path) => ("empty_program_path", "path", "blank"),
        Launch::Vm(vm) if blank(&vm.image) => ("empty_vm_image", "image", "blank"),
        Launch::Vm(vm) if vm.cpus == Scalar::Number(0) => ("invalid_vm_cpus", "cpus", "zero"),
        Launch::Vm(vm) if vm.memory_mib == Scalar::Number(0) => {
            ("invalid_vm_memory_mib", "memory_mib", "zero")
        }
        _ => return Ok(()),
    };
    let message = format!("`{field}` cannot be {problem}");
    Err(Diagnostic::coded(&format!("manifest::{code}"), message).at(place.get(field).value()))
}
