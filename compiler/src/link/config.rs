//! Composes and checks the config of every component.

use serde_json::Value;

use super::{Instance, Tree};
use crate::config::{self, Budget, Fault, Scope, Template};
use crate::diagnostic::listed;
use crate::limits::MAX_REPORTED;
use crate::manifest::Entry;
use crate::{Diagnostic, Location};

pub(super) const INVALID: &str = "linker::invalid_config";

/// The template of each component, given that of the top one.
pub(super) fn compose_all(
    tree: &Tree,
    top: Template,
    budget: &mut Budget,
    errors: &mut Vec<Diagnostic>,
) -> Vec<Template> {
    validate(&tree[0], &top, errors);
    let mut templates = vec![top];
    for instance in &tree.instances {
        if let Some(parent) = instance.parent {
            let composed = compose(instance, scope(&tree[parent], &templates), budget);
            templates.push(match composed {
                Ok(template) => {
                    validate(instance, &template, errors);
                    template
                }
                Err(faults) => {
                    errors.extend(faults.into_iter().map(|fault| {
                        blame(instance, fault.error, written(instance, &fault.pointer))
                    }));
                    Template::defaults(instance.document().schema.as_ref())
                }
            });
        }
        check_mentions(instance, errors);
    }
    templates
}

pub(super) fn scope<'a>(instance: &Instance<'a>, templates: &'a [Template]) -> Scope<'a> {
    Scope {
        template: &templates[instance.id],
        schema: instance.document().schema.as_ref(),
    }
}

pub(super) fn compose(
    instance: &Instance,
    parent: Scope,
    budget: &mut Budget,
) -> Result<Template, Vec<Fault>> {
    let config = instance
        .declared
        .and_then(|(declaration, _)| declaration.config.as_ref());
    compose_given(instance, config, parent, budget)
}

pub(super) fn compose_given(
    instance: &Instance,
    config: Option<&Value>,
    parent: Scope,
    budget: &mut Budget,
) -> Result<Template, Vec<Fault>> {
    let schema = instance.document().schema.as_ref();
    let mut composed = config::compose(config, schema, parent, budget);
    if let (Err(faults), None, Some(config)) = (&mut composed, schema, config) {
        for fault in faults {
            fault.error = fault.error.clone().with_help(format!(
                "remove `config`, or add this at the top level of {}:\n  {}",
                instance.document().name(),
                schema_for(config)
            ));
        }
    }
    composed
}

/// A schema that would accept `config`.
fn schema_for(config: &Value) -> String {
    let property = |(key, value): (&String, &Value)| {
        let sort = match value {
            Value::Null | Value::String(_) => "string",
            Value::Bool(_) => "boolean",
            Value::Number(_) => "number",
            Value::Array(_) => "array",
            Value::Object(_) => "object",
        };
        format!(" {key}: {{ type: \"{sort}\" }}")
    };
    let properties: Vec<String> = config
        .as_object()
        .into_iter()
        .flatten()
        .map(property)
        .collect();
    let padding = if properties.is_empty() { "" } else { " " };
    format!(
        "config_schema: {{ type: \"object\", properties: {{{}{padding}}} }},",
        properties.join(",")
    )
}

/// Where the parent wrote the value at `pointer`, if it did.
pub(super) fn written(instance: &Instance, pointer: &str) -> Option<Location> {
    let place = instance.declared?.1.get("config").pointer(pointer);
    place.is_written().then(|| place.value())
}

/// The place that answers for a component's config as a whole.
pub(super) fn config_location(instance: &Instance) -> Location {
    let top = instance.document().top();
    match instance.declared {
        Some((_, place)) => place.get("config").key(),
        None if instance.manifest().config_schema.is_some() => top.get("config_schema").value(),
        None => top.start_of_file(),
    }
}

fn blame(instance: &Instance, mut error: Diagnostic, exact: Option<Location>) -> Diagnostic {
    let location = config_location(instance);
    if let Some(exact) =
        exact.filter(|exact| (&exact.file, exact.line) != (&location.file, location.line))
    {
        error = error.with_related(exact, "used here");
    }
    about(instance, error).at(location)
}

fn about(instance: &Instance, mut error: Diagnostic) -> Diagnostic {
    if !instance.is_root() {
        error.message = format!("{}: {}", crate::harmless(&instance.moniker), error.message);
    }
    error.with_code(INVALID)
}

fn validate(instance: &Instance, template: &Template, errors: &mut Vec<Diagnostic>) {
    let document = instance.document();
    let Some(schema) = document.schema.as_ref().filter(|_| !instance.is_root()) else {
        return;
    };
    let declaration = |path: &str| {
        let pointer = schema
            .paths
            .get(path)
            .map_or("", |property| &property.pointer);
        document.top().get("config_schema").pointer(pointer).key()
    };
    let missing = config::missing_keys(template, schema.as_value());
    if let Some(first) = missing.first() {
        let key = first.rsplit('.').next().unwrap_or(first);
        let error = Diagnostic::error(format!("its required config {} has no value", listed(&missing)))
            .with_related(declaration(first), "required by this schema")
            .with_help(format!(
                "give a value, or forward one of this manifest's own:\n  {}: {{ manifest: ..., config: {{ {key}: \"${{config.{key}}}\" }} }},",
                instance.name()
            ));
        errors.push(blame(instance, error, None));
    }
    for (fault, is_missing) in config::violations(template, schema) {
        let whole = config_location(instance);
        let location = written(instance, &fault.pointer).unwrap_or_else(|| whole.clone());
        if is_missing && !missing.is_empty() && location.line == whole.line {
            continue;
        }
        let path = fault.pointer.trim_start_matches('/').replace('/', ".");
        let error = fault.error.with_related(declaration(&path), "its schema");
        errors.push(about(instance, error).at(location));
    }
}

fn check_mentions(instance: &Instance, errors: &mut Vec<Diagnostic>) {
    let document = instance.document();
    let entries = document.entries();
    let paths = entries
        .iter()
        .flat_map(Entry::mentions)
        .filter_map(|(mention, place)| Some((mention.config()?, place)));
    for (path, place) in paths
        .filter(|(path, _)| !document.has_config_path(path))
        .take(MAX_REPORTED)
    {
        errors.push(blame(
            instance,
            document.unknown_config(INVALID, path),
            Some(place.value()),
        ));
    }
}
