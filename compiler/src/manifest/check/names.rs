//! Checks names, environments, and the declarations that refer to nothing else.

use std::collections::{BTreeMap, HashSet};

use crate::Diagnostic;
use crate::manifest::{Document, TemplateManifests, overlay_parts};
use crate::scenario::CapabilityKind;

type Checked = Result<(), Diagnostic>;

pub(super) fn name(document: &Document, section: &str, name: &str) -> Checked {
    let is_child = section == "components";
    let problem = if name.contains('.') {
        "has a dot, which separates the parts of a reference"
    } else if is_child && name.contains('/') {
        "has a slash, which separates the parts of a moniker"
    } else if is_child && name.is_empty() {
        "is empty"
    } else {
        return Ok(());
    };
    let message = format!("the name `{name}` in `{section}` {problem}");
    Err(Diagnostic::coded("manifest::invalid_name", message)
        .at(document.place(section, name).key())
        .with_help("use letters, digits, `_` and `-`"))
}

fn names<T>(document: &Document, section: &str, map: &BTreeMap<String, T>) -> Checked {
    map.keys().try_for_each(|key| name(document, section, key))
}

pub(super) fn uses_and_overlays(document: &Document) -> Checked {
    let manifest = &document.manifest;
    names(document, "use", &manifest.uses)?;
    names(document, "environments", &manifest.environments)?;
    let at = |index| document.top().get("overlays").index(index).value();
    let mut named = Vec::new();
    for (index, entry) in manifest.overlays.iter().enumerate() {
        let (name, _) = overlay_parts(entry).ok_or_else(|| {
            let message = format!("the overlay `{entry}` is not of the form `#USE.EXPORT`");
            Diagnostic::coded("manifest::invalid_overlay_ref", message).at(at(index))
        })?;
        named.push(name);
    }
    let unknown = named
        .iter()
        .position(|name| !manifest.uses.contains_key(*name));
    unknown.map_or(Ok(()), |index| {
        let name = named[index];
        let message = format!("`use` has no entry `{name}`");
        Err(Diagnostic::coded("manifest::unknown_overlay_use", message)
            .at(at(index))
            .suggest(name, "the uses are", manifest.uses.keys()))
    })
}

pub(super) fn declared_names(document: &Document) -> Checked {
    let manifest = &document.manifest;
    names(document, "components", &manifest.components)?;
    names(document, "slots", &manifest.slots)?;
    names(document, "provides", &manifest.provides)?;
    names(document, "resources", &manifest.resources)?;
    names(document, "child_templates", &manifest.child_templates)
}

pub(super) fn environments(document: &Document) -> Checked {
    let manifest = &document.manifest;
    let known = |code: &str, [section, key, field]: [&str; 3], name: Option<&String>| match name {
        Some(name) if !manifest.environments.contains_key(name) => Err(Diagnostic::coded(
            code,
            format!("there is no environment `{name}`"),
        )
        .at(document.place(section, key).get(field).value())
        .suggest(
            name,
            "this manifest's environments are",
            manifest.environments.keys(),
        )),
        _ => Ok(()),
    };
    for (key, environment) in &manifest.environments {
        let place = ["environments", key, "extends"];
        known(
            "manifest::unknown_environment_extends",
            place,
            environment.extends.as_ref(),
        )?;
    }
    environment_cycles(document)?;
    for (code, section, declarations) in [
        (
            "manifest::unknown_component_environment",
            "components",
            &manifest.components,
        ),
        ("manifest::unknown_use_environment", "use", &manifest.uses),
    ] {
        for (key, declaration) in declarations {
            known(
                code,
                [section, key, "environment"],
                declaration.environment.as_ref(),
            )?;
        }
    }
    Ok(())
}

fn environment_cycles(document: &Document) -> Checked {
    let environments = &document.manifest.environments;
    let mut cleared = HashSet::new();
    for start in environments.keys() {
        let mut walked = HashSet::new();
        let chain = std::iter::successors(Some(start), |name| environments[*name].extends.as_ref());
        for name in chain.take_while(|name| !cleared.contains(name)) {
            if !walked.insert(name) {
                let message = format!("environment `{name}` extends itself");
                return Err(Diagnostic::coded("manifest::environment_cycle", message)
                    .at(document.place("environments", name).key())
                    .with_help("remove one `extends` of the loop"));
            }
        }
        cleared.extend(walked);
    }
    Ok(())
}

pub(super) fn capabilities(document: &Document) -> Checked {
    let manifest = &document.manifest;
    if let Some(name) = manifest
        .slots
        .keys()
        .find(|name| manifest.provides.contains_key(*name))
    {
        let message = format!("`{name}` is both a slot and a provide");
        return Err(
            Diagnostic::coded("manifest::ambiguous_capability_name", message)
                .at(document.place("slots", name).key())
                .with_related(document.place("provides", name).key(), "the provide")
                .with_help("rename one of them; an export can still use either name"),
        );
    }
    for (name, resource) in &manifest.resources {
        if resource.kind != CapabilityKind::Storage {
            let message = format!("a resource cannot be `{}`, only `storage`", resource.kind);
            return Err(Diagnostic::coded("manifest::unsupported_resource_kind", message)
                .at(document.place("resources", name).get("kind").value())
                .with_help("a service that this component offers goes in `provides`, and one that it needs in `slots`"));
        }
    }
    Ok(())
}

pub(super) fn templates(document: &Document) -> Checked {
    let manifest = &document.manifest;
    let can_create = manifest
        .slots
        .values()
        .any(|slot| slot.kind == CapabilityKind::Component);
    if !can_create && !manifest.child_templates.is_empty() {
        return Err(Diagnostic::coded(
            "manifest::child_templates_require_component_slot",
            "`child_templates` needs a slot of kind `component`, through which children are created",
        )
        .at(document.top().get("child_templates").key())
        .with_help("add `slots: { realm: { kind: \"component\" } }`, and bind it from `framework.component` in the parent"));
    }
    for (name, template) in &manifest.child_templates {
        if matches!(&template.manifest, Some(TemplateManifests::Many(list)) if list.len() < 2) {
            let message =
                format!("the `manifest` list of template `{name}` needs two or more entries");
            return Err(
                Diagnostic::coded("manifest::invalid_child_template", message)
                    .at(document
                        .place("child_templates", name)
                        .get("manifest")
                        .value())
                    .with_help(
                        "write one manifest without `[ ]`, or leave `manifest` out to allow any",
                    ),
            );
        }
    }
    Ok(())
}
