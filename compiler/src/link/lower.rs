//! Builds each component, filling in what is known at compile time.

use serde_json::Value;

use super::{Instance, Tree, config, endpoints, mounts, slot_uses, templates};
use crate::config::{Known, Repeats, Template};
use crate::limits::MAX_EXPANDED;
use crate::manifest::{Place, Role};
use crate::scenario::{
    Component, ComponentId, Each, Guard, Interpolated, Mount, Part, Program, Resource,
    ResourceParams, When,
};
use crate::schema::ConfigSchema;
use crate::{Diagnostic, json};

pub(super) const UNSUPPORTED: &str = "linker::unsupported_program";

/// A mount of storage, and where its `from` is written.
pub(super) struct Mounted<'a> {
    pub component: ComponentId,
    pub mount: Mount,
    pub from: Place<'a>,
}

/// One copy of an endpoint or mount: what is left of its guard, and its item if that is known.
pub(super) struct Repetition {
    pub guard: Guard,
    pub item: Option<Value>,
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
    let endpoints = endpoints::expand(document, declared.endpoints(), known)?;
    let mounts = mounts::expand(instance, &declared.mounts, known)?;
    let sizes = document
        .entries()
        .into_iter()
        .filter(|entry| entry.role == Role::Size);
    let unsuitable = sizes.flat_map(|entry| slot_uses::in_entry(&entry, &document.manifest.slots));
    let unsuitable: Vec<_> = unsuitable
        .map(|error| unsupported(instance, error))
        .collect();
    if !unsuitable.is_empty() {
        return Err(unsuitable);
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
) -> std::collections::BTreeMap<String, Resource> {
    let document = instance.document();
    let resources = document.manifest.resources.iter().map(|(name, resource)| {
        let [size, retention, sharing] = resource.params.named().map(|(field, text)| {
            let text = text?;
            let mut paths = text.mentions().filter_map(|mention| mention.config());
            let rendered = match paths.find(|path| !document.has_config_path(path)) {
                Some(path) => Err(document.unknown_config(config::INVALID, path)),
                None => render(text, known, None),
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

/// For a resource that is written in no file, so its error has no place.
pub(crate) fn render_resource(
    resource: &Resource<Interpolated>,
    known: Known,
) -> Result<Resource, Diagnostic> {
    let params = resource.params.named();
    let [size, retention, sharing] =
        params.map(|(_, text)| text.map(|text| render(text, known, None)).transpose());
    let params = ResourceParams {
        size: size?,
        retention: retention?,
        sharing: sharing?,
    };
    let kind = resource.kind;
    Ok(Resource { kind, params })
}

/// Applies as much of `guard` as is known. `made` is the number of copies so far.
pub(super) fn copies(
    guard: &Guard,
    known: Known,
    made: usize,
) -> Result<Vec<Repetition>, Diagnostic> {
    let mut guard = guard.clone();
    if let Some(When::Config(path)) = &guard.when {
        match known.is_present(path) {
            Some(false) => return Ok(Vec::new()),
            Some(true) => guard.when = None,
            None => {}
        }
    }
    let Some(Each::Config(path)) = &guard.each else {
        return Ok(vec![Repetition { guard, item: None }]);
    };
    match known.repeats(path) {
        Repeats::Runtime => Ok(vec![Repetition { guard, item: None }]),
        Repeats::NotAList => Err(Diagnostic::error(format!(
            "`each` needs a list, and `config.{path}` is not one"
        ))),
        Repeats::Known(items) if made + items.len() > MAX_EXPANDED => Err(Diagnostic::error(
            format!("`each` makes more than {MAX_EXPANDED} of these"),
        )),
        Repeats::Known(items) => {
            guard.each = None;
            let copy = |item| Repetition {
                guard: guard.clone(),
                item: Some(item),
            };
            Ok(items.into_iter().map(copy).collect())
        }
    }
}

/// The text of `part`, if it is known at compile time.
pub(super) fn known_text(
    part: &Part,
    known: Known,
    item: Option<&Value>,
) -> Result<Option<String>, Diagnostic> {
    let value = match (part, item) {
        (Part::Literal(text), _) => return Ok(Some(text.clone())),
        (Part::Config(path), _) => known.value(path),
        (Part::Item(path), Some(item)) => Some(json::at(item, path).cloned().unwrap_or_default()),
        (Part::Item(_), None) | (Part::Slots(_), _) => None,
    };
    let no_text = || Diagnostic::error(format!("`{part}` is null or missing, so it has no text"));
    value
        .map(|value| json::inserted(&value).ok_or_else(no_text))
        .transpose()
}

/// Renders text that must be wholly known at compile time.
pub(super) fn render(
    text: &Interpolated,
    known: Known,
    item: Option<&Value>,
) -> Result<String, Diagnostic> {
    let part = |part: &Part| {
        known_text(part, known, item)?.ok_or_else(|| match part {
            Part::Item(_) => Diagnostic::error(format!("`{part}` is used outside an `each`")),
            _ => not_known(part),
        })
    };
    text.parts().iter().map(part).collect()
}

pub(super) fn not_known(what: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("`{what}` is needed at compile time, but is not known then")).with_help(
        "slots and the root's config, even its defaults, arrive only when the scenario runs\nwrite the value here, or set it in the parent's `config` without referring to root config",
    )
}
