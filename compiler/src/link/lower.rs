//! Builds each component, filling in what is known at compile time.

use std::collections::BTreeMap;

use super::{Instance, Tree, config, endpoints, expand, mounts, slot_uses, templates};
use crate::Diagnostic;
use crate::config::{Known, Template};
use crate::manifest::{Place, Role};
use crate::scenario::{Component, ComponentId, Launch, Mount, Program, Resource, ResourceParams};
use crate::schema::ConfigSchema;

pub(super) const UNSUPPORTED: &str = "linker::unsupported_program";

/// A mount of storage, and where its `from` is written.
pub(super) struct Mounted<'a> {
    pub component: ComponentId,
    pub mount: Mount,
    pub from: Place<'a>,
}

pub(super) fn components<'a>(
    tree: &Tree<'a>,
    templates: &[Template],
    root_schema: Option<&ConfigSchema>,
    errors: &mut Vec<Diagnostic>,
) -> (Vec<Component>, Vec<Mounted<'a>>) {
    let mut mounted = Vec::new();
    let components = tree.instances.iter().map(|instance| {
        let known = Known {
            scope: config::scope(instance, templates),
            root_schema,
        };
        let manifest = instance.manifest();
        let program =
            program(instance, known, &mut mounted).map_err(|failed| errors.extend(failed));
        Component {
            id: instance.id,
            moniker: instance.moniker.clone(),
            parent: instance.parent,
            children: instance.children.values().copied().collect(),
            resolved_url: Some(instance.unit.url.clone()),
            digest: instance.document().digest.clone(),
            config: instance
                .declared
                .and_then(|(declaration, _)| declaration.config.clone()),
            config_schema: manifest.config_schema.clone(),
            program: program.ok().flatten(),
            slots: manifest.slots.clone(),
            provides: manifest.provides.clone(),
            exports: super::exports::targets(manifest),
            resources: resources(instance, known, errors),
            child_templates: templates::of(instance.unit),
            metadata: manifest.metadata.clone(),
        }
    });
    (components.collect(), mounted)
}

fn program<'a>(
    instance: &Instance<'a>,
    known: Known,
    mounted: &mut Vec<Mounted<'a>>,
) -> Result<Option<Program>, Vec<Diagnostic>> {
    let document = instance.document();
    let Some(declared) = &document.manifest.program else {
        return Ok(None);
    };
    let endpoints = endpoints::lower(document, declared.endpoints(), known)?;
    let mounts = mounts::lower(instance, &declared.mounts, known)?;
    if matches!(declared.launch, Launch::Vm(_)) {
        check_sizes(instance)?;
    }
    let storage = mounts
        .iter()
        .filter(|(_, mount)| matches!(mount, Mount::Slot { .. } | Mount::Resource { .. }));
    mounted.extend(storage.map(|(index, mount)| Mounted {
        component: instance.id,
        mount: mount.clone(),
        from: document.mount_place(*index).get("from"),
    }));
    Ok(Some(Program {
        launch: declared.launch.clone(),
        env: declared.env.clone(),
        endpoints,
        mounts: mounts.into_iter().map(|(_, mount)| mount).collect(),
    }))
}

fn check_sizes(instance: &Instance) -> Result<(), Vec<Diagnostic>> {
    let entries = instance.document().entries();
    let sizes = entries.iter().filter(|entry| entry.role == Role::Size);
    let misuses = sizes.flat_map(|entry| slot_uses::in_entry(entry, &instance.manifest().slots));
    let errors: Vec<_> = misuses.map(|error| unsupported(instance, error)).collect();
    errors.is_empty().then_some(()).ok_or(errors)
}

/// Blames the program as a whole, and keeps the exact place as a related one.
pub(super) fn unsupported(instance: &Instance, mut error: Diagnostic) -> Diagnostic {
    error.related.extend(
        error
            .location
            .take()
            .map(|exact| exact.labelled("used here")),
    );
    error
        .with_code(UNSUPPORTED)
        .at(instance.document().top().get("program").value())
}

fn resources(
    instance: &Instance,
    known: Known,
    errors: &mut Vec<Diagnostic>,
) -> BTreeMap<String, Resource> {
    let document = instance.document();
    let resources = document.manifest.resources.iter().map(|(name, resource)| {
        let [size, retention, sharing] = resource.params.named().map(|(field, text)| {
            let text = text?;
            let mut paths = text.mentions().filter_map(|mention| mention.config());
            let rendered = match paths.find(|path| !document.has_config_path(path)) {
                Some(path) => Err(document.unknown_config(config::INVALID, path)),
                None => expand::render(text, known, None),
            };
            let place = document.place("resources", name).get("params").get(field);
            rendered
                .map_err(|error| errors.push(error.with_code(config::INVALID).at(place.value())))
                .ok()
        });
        let params = ResourceParams {
            size,
            retention,
            sharing,
        };
        (
            name.clone(),
            Resource {
                kind: resource.kind,
                params,
            },
        )
    });
    resources.collect()
}
