//! Reads an overlay's answer, and holds each interposition to the rules.

use std::collections::{BTreeMap, HashSet};

use serde::Deserialize;
use serde_json::Value;
use serde_json::error::Category;

use super::scope::Scope;
use super::{Application, program};
use crate::config::{self, Budget, Template};
use crate::diagnostic::listed;
use crate::scenario::{Capability, CapabilityKind, Interpolated, Program, Provide, Resource, Slot};
use crate::schema::ConfigSchema;
use crate::{Diagnostic, link};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `interpositions`")]
struct Answer {
    interpositions: Vec<Interposition>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an object with `interposer` and `attachments`"
)]
pub(super) struct Interposition {
    pub interposer: Interposer,
    pub attachments: Vec<Attachment>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "an object with `program`")]
pub(super) struct Interposer {
    pub program: Option<Program>,
    pub config: Option<Value>,
    pub config_schema: Option<Value>,
    pub slots: BTreeMap<String, Slot>,
    pub provides: BTreeMap<String, Provide>,
    pub resources: BTreeMap<String, Resource<Interpolated>>,
    pub metadata: Option<Value>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an object with `target`, `interposer_slot` and `interposer_provide`"
)]
pub(super) struct Attachment {
    pub target: usize,
    pub interposer_slot: String,
    pub interposer_provide: String,
}

/// An interposition that keeps to the rules.
pub(super) struct Accepted {
    pub interposition: Interposition,
    /// Its interposer's, with their params rendered.
    pub resources: BTreeMap<String, Resource>,
}

pub(super) fn ensure(holds: bool, broken: impl FnOnce() -> String) -> Result<(), Diagnostic> {
    match holds {
        true => Ok(()),
        false => Err(Diagnostic::error(broken())),
    }
}

pub(super) fn read(application: &Application, text: &str) -> Result<Vec<Accepted>, Diagnostic> {
    let interpositions = parse(application, text)?.interpositions.into_iter();
    let mut budget = Budget::default();
    let accepted = interpositions.enumerate().map(|(index, interposition)| {
        accept(interposition, &application.scope, &mut budget).map_err(|broken| {
            let predicate = format!(
                "gave an invalid interpositions[{index}]: {}",
                broken.message
            );
            Diagnostic {
                help: broken.help,
                ..application.error("invalid_interposition_plan", predicate)
            }
        })
    });
    accepted.collect()
}

fn parse(application: &Application, text: &str) -> Result<Answer, Diagnostic> {
    const STEP: &str = "interposition_plan_deserialize";
    let not_json = |cause: &serde_json::Error| {
        let error = application.error(STEP, format!("did not answer with JSON: {cause}"));
        error.with_help(Application::excerpt(text))
    };
    let mut reader = serde_json::Deserializer::from_str(text);
    let answer: Answer = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
        let (path, cause) = (error.path().to_string(), error.inner());
        let place = if path == "." { "the top" } else { &path };
        match cause.classify() {
            Category::Data => {
                let predicate = format!("answered in the wrong shape at {place}: {cause}");
                application.error(STEP, predicate)
            }
            _ => not_json(cause),
        }
    })?;
    reader.end().map_err(|cause| not_json(&cause))?;
    Ok(answer)
}

fn accept(
    interposition: Interposition,
    scope: &Scope,
    budget: &mut Budget,
) -> Result<Accepted, Diagnostic> {
    let interposer = &interposition.interposer;
    ensure(!interposition.attachments.is_empty(), || {
        "it needs at least one attachment".to_owned()
    })?;
    let schema = interposer.config_schema.as_ref().map(ConfigSchema::new);
    let schema = schema.transpose().map_err(|mut breaches| {
        within(
            "its `config_schema` is not valid",
            *breaches.remove(0).error,
        )
    })?;
    let template = compose(interposer, schema.as_ref(), scope, budget)?;
    let program = interposer.program.as_ref();
    let program = program.ok_or_else(|| Diagnostic::error("its interposer needs a `program`"))?;
    program::check(interposer, program)?;
    let known = scope.known(config::Scope {
        template: &template,
        schema: schema.as_ref(),
    });
    let resources = interposer.resources.iter().map(|(name, resource)| {
        let rendered = link::render_resource(resource, known);
        let context = |error| within(&format!("resource `{name}`"), error);
        rendered.map(|it| (name.clone(), it)).map_err(context)
    });
    let resources = resources.collect::<Result<_, _>>()?;
    check_provides(interposer, program)?;
    check_attachments(&interposition, scope)?;
    Ok(Accepted {
        interposition,
        resources,
    })
}

fn within(context: &str, mut error: Diagnostic) -> Diagnostic {
    error.message = format!("{context}: {}", error.message);
    error
}

fn compose(
    interposer: &Interposer,
    schema: Option<&ConfigSchema>,
    scope: &Scope,
    budget: &mut Budget,
) -> Result<Template, Diagnostic> {
    let config = interposer.config.as_ref();
    ensure(config.is_none() || schema.is_some(), || {
        "`config` needs a `config_schema`".to_owned()
    })?;
    let template = config::compose(config, schema, scope.config(), budget)
        .map_err(|mut faults| within("its `config`", faults.remove(0).error))?;
    let Some(schema) = schema else {
        return Ok(template);
    };
    let missing = config::missing_keys(&template, schema.as_value());
    ensure(missing.is_empty(), || {
        format!("its required config {} has no value", listed(&missing))
    })?;
    match config::violations(&template, schema).into_iter().next() {
        Some((fault, _)) => Err(fault.error),
        None => Ok(template),
    }
}

fn check_provides(interposer: &Interposer, program: &Program) -> Result<(), Diagnostic> {
    let names = || program.endpoints.iter().map(|endpoint| &endpoint.name);
    let provides = interposer.provides.iter();
    for (name, provide) in provides.filter(|(_, p)| p.kind != CapabilityKind::Storage) {
        let endpoint = provide.endpoint.as_deref().unwrap_or_default();
        ensure(names().any(|declared| declared == endpoint), || {
            format!("provide `{name}` must name an endpoint of the program")
        })
        .map_err(|error| error.suggest(endpoint, "its endpoints are", names()))?;
    }
    Ok(())
}

fn check_attachments(interposition: &Interposition, scope: &Scope) -> Result<(), Diagnostic> {
    let Interposer {
        slots, provides, ..
    } = &interposition.interposer;
    let (mut taken, mut filled) = (HashSet::new(), HashSet::new());
    for attachment in &interposition.attachments {
        let (id, slot) = (attachment.target, &attachment.interposer_slot);
        ensure(taken.insert(id), || {
            format!("target {id} is attached twice")
        })?;
        ensure(filled.insert(slot), || {
            format!("slot `{slot}` is attached twice")
        })?;
        let unknown = || Diagnostic::error(format!("target {id} is not in the request"));
        let carried = &scope.targets.get(id).ok_or_else(unknown)?.capability;
        ensure(carried.kind != CapabilityKind::Storage, || {
            format!("target {id} is storage, which cannot be interposed")
        })?;
        let fits = |sort: &str, name: &str, declared: Option<Capability>| {
            let absent = || Diagnostic::error(format!("the interposer has no {sort} `{name}`"));
            let declared = declared.ok_or_else(absent)?;
            ensure(declared == *carried, || {
                format!("{sort} `{name}` is {declared}, but target {id} is {carried}")
            })
        };
        let provide = &attachment.interposer_provide;
        fits("slot", slot, slots.get(slot).map(Slot::capability))?;
        let provided = provides.get(provide).map(Provide::capability);
        fits("provide", provide, provided)?;
    }
    slots.iter().try_for_each(|(name, slot)| {
        ensure(slot.optional || filled.contains(name), || {
            format!("slot `{name}` is neither attached nor optional")
        })
    })
}
