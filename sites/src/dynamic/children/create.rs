//! Checks a request for a child, puts it in the plan, and takes it out again if it cannot start.

use std::collections::BTreeMap;
use std::sync::Arc;

use amber_compiler::Diagnostic;
use amber_compiler::dynamic::{Blueprint, as_literal_config};
use amber_compiler::limits::MAX_COMPONENTS;
use amber_compiler::scenario::{ChildTemplate, Slot};
use amber_control::{Severity, SiteKind};
use amber_plan::RunPlan;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::family::{in_words, moniker_in};
use super::manifests::ManifestRef;
use super::realm::{Holder, with_outputs};
use super::templates::{check_fit, prefilled_config, prefilled_selector};
use super::{Child, Realm, Source, Stage, Supply};
use crate::dynamic::Director;
use crate::dynamic::api::{Code, Fault};
use crate::dynamic::director::{Composed, State, compose};

const LONGEST_NAME: usize = 200;

#[derive(Deserialize)]
pub struct CreateRequest {
    template: String,
    name: String,
    manifest: Option<ManifestRef>,
    config: Option<Map<String, Value>>,
    bindings: Option<BTreeMap<String, Pointer>>,
}

#[derive(Deserialize)]
struct Pointer {
    selector: Option<String>,
    handle: Option<String>,
}

/// A child that is in the plan, and whose programs are on their way.
struct Admitted {
    id: u64,
    programs: Vec<(String, SiteKind)>,
}

impl Director {
    pub(super) async fn create(
        &self,
        holder: Holder,
        create_request: CreateRequest,
    ) -> Result<Value, Fault> {
        let (create_request, holder) = (Arc::new(create_request), Arc::new(holder));
        let (early_create_request, early_holder) = (create_request.clone(), holder.clone());
        let early = move |_: &Self, state: &mut State| {
            check_name(&Realm::of(&early_holder, state)?, &early_create_request)
        };
        self.with_state(early).await?;
        let blueprint = self
            .blueprint(
                &holder,
                &create_request.template,
                create_request.manifest.clone(),
            )
            .await?;
        let admitting = move |director: &Self, state: &mut State| {
            director.admit(state, &holder, &create_request, blueprint)
        };
        let Admitted { id, programs } = self.with_state(admitting).await?;
        if let Err(fault) = self.launch(&programs).await {
            self.remove(move |state| Ok(state.family.children.iter().position(|c| c.id == id)))
                .await?;
            return Err(fault);
        }
        self.with_state(move |director, state| director.reveal(state, id))
            .await
    }

    fn admit(
        &self,
        state: &mut State,
        holder: &Holder,
        create_request: &CreateRequest,
        blueprint: Blueprint,
    ) -> Result<Admitted, Fault> {
        self.require_running()?;
        let realm = Realm::of(holder, state)?;
        // Another request may have come first while the manifest was loading.
        check_name(&realm, create_request)?;
        let template = realm.template(&create_request.template)?;
        check_fit(template, &blueprint)?;
        let is_early = self.0.supervisor.is_coming(&holder.moniker);
        let mut child = Child {
            id: state.family.last_id + 1,
            realm: holder.realm.clone(),
            name: create_request.name.clone(),
            template: create_request.template.clone(),
            config: Arc::new(config(create_request, template, &blueprint)?),
            bindings: bindings(&realm, create_request, template, &blueprint)?,
            blueprint: Arc::new(blueprint),
            fragment: None,
            visible_exports: Vec::new(),
            stage: Stage::Creating,
            early_creator: is_early.then(|| holder.moniker.clone()),
        };
        (child.compile(&realm.grown.scenario, realm.component, template)).map_err(uncompilable)?;
        let (id, monikers, mut family) = (child.id, child.programs(), state.family.clone());
        family.last_id = id;
        family.children.push(child);
        let unplaced = |errors: Vec<_>| Code::PlacementUnsatisfied.because(in_words(&errors));
        let composed =
            compose(&state.planned, &family, Some(&state.current.plan)).map_err(unplaced)?;
        let programs = check_programs(state, &composed, monikers)?;
        state.family = family;
        self.commit(state, composed);
        Ok(Admitted { id, programs })
    }

    async fn launch(&self, programs: &[(String, SiteKind)]) -> Result<(), Fault> {
        let supervisor = &self.0.supervisor;
        let launches = programs.iter().map(|(moniker, site)| async move {
            let Err(cause) = supervisor.launch(moniker).await else {
                return Ok(());
            };
            Err(match supervisor.check_site(*site).await {
                Ok(_) => Code::PublishFailed.because(format!("{moniker} failed to start: {cause}")),
                Err(error) => Code::SiteNotActive.because(error),
            })
        });
        futures_util::future::try_join_all(launches).await.map(drop)
    }

    fn reveal(&self, state: &mut State, id: u64) -> Result<Value, Fault> {
        self.require_running()?;
        let mut children = state.family.children.iter_mut();
        let child = children.find(|child| child.id == id && !child.is_leaving());
        let gone = || Code::PublishFailed.because("its realm was destroyed meanwhile");
        let child = child.ok_or_else(gone)?;
        child.stage = Stage::Live;
        for (url, entry) in child.blueprint.catalog() {
            state
                .frozen
                .entry(url.clone())
                .or_insert_with(|| entry.clone());
        }
        self.tell(Severity::Info, format!("{} created", child.moniker()));
        let named = json!({ "name": child.name, "selector": format!("children.{}", child.name) });
        Ok(with_outputs(json!({ "child": named }), child))
    }

    fn require_running(&self) -> Result<(), Fault> {
        if self.0.supervisor.is_stopping() {
            Err(Code::ControlStateUnavailable.because("the run is stopping"))
        } else {
            Ok(())
        }
    }
}

fn check_name(
    realm: &Realm,
    CreateRequest {
        name,
        template: template_name,
        ..
    }: &CreateRequest,
) -> Result<(), Fault> {
    let is_odd = |c: char| c == '.' || c == '/' || c.is_control();
    if name.trim().is_empty() || name.contains(is_odd) || name.len() > LONGEST_NAME {
        let rule =
            format!("a name has 1 to {LONGEST_NAME} bytes, and no `.`, `/` or control character");
        return Err(Code::InvalidConfig.because(rule));
    }
    let template = realm.template(template_name)?;
    let moniker = moniker_in(&realm.component.moniker, name);
    if realm.grown.has_name(&moniker) || realm.children().any(|child| child.name == *name) {
        return Err(Code::NameConflict.because(format!("the realm already has a child `{name}`")));
    }
    let siblings = realm
        .children()
        .filter(|child| child.template == *template_name)
        .count();
    let most = template
        .limits
        .as_ref()
        .and_then(|limits| limits.max_live_children);
    if let Some(most) = most.filter(|most| siblings >= *most as usize) {
        return Err(Code::NameConflict.because(format!(
            "template `{template_name}` allows {most} children at once"
        )));
    }
    match template.allows_name(name) {
        Ok(true) => Ok(()),
        Ok(false) => Err(Code::InvalidConfig.because(format!(
            "`{name}` does not match the template's `name_pattern`"
        ))),
        Err(why) => Err(Code::InvalidConfig
            .because(format!("the template's `name_pattern` is not valid: {why}"))),
    }
}

fn config(
    create_request: &CreateRequest,
    template: &ChildTemplate,
    blueprint: &Blueprint,
) -> Result<Map<String, Value>, Fault> {
    let (given, mut open) = (
        create_request.config.clone().unwrap_or_default(),
        blueprint.config_fields(),
    );
    open.retain(|field, _| !prefilled_config(template).any(|(prefilled, _)| prefilled == field));
    if let Some(field) = given
        .keys()
        .find(|field| !open.contains_key(field.as_str()))
    {
        let open = Vec::from_iter(open.into_keys()).join(", ");
        return Err(Code::InvalidConfig.because(format!(
            "`{field}` is not one of the open config fields [{open}]"
        )));
    }
    if let Some((field, _)) = open
        .iter()
        .find(|(field, required)| **required && !given.contains_key(**field))
    {
        return Err(Code::InvalidConfig.because(format!("the config field `{field}` is required")));
    }
    Ok(given
        .into_iter()
        .map(|(field, value)| (field, as_literal_config(value)))
        .collect())
}

fn bindings(
    realm: &Realm,
    create_request: &CreateRequest,
    template: &ChildTemplate,
    blueprint: &Blueprint,
) -> Result<BTreeMap<String, Vec<Supply>>, Fault> {
    let invalid = |why: String| Err(Code::InvalidBinding.because(why));
    let (slots, mut given) = (blueprint.slots(), create_request.bindings.iter().flatten());
    if let Some((name, _)) = given.find(|(name, _)| !slots.contains_key(*name)) {
        return invalid(format!("the manifest has no slot `{name}`"));
    }
    let mut chosen = Vec::new();
    for (name, slot) in slots {
        let pointer = create_request
            .bindings
            .as_ref()
            .and_then(|given| given.get(name));
        let pointer = pointer.map(|pointer| (&pointer.selector, &pointer.handle));
        let (written, selector) = match (prefilled_selector(template, name), pointer) {
            (Some(selector), _) | (None, Some((Some(selector), None))) => {
                (selector, Some(selector.clone()))
            }
            (None, Some((None, Some(handle)))) => (handle, realm.selector_of(handle)),
            (None, Some(_)) => {
                return invalid(format!(
                    "slot `{name}` takes exactly one of `selector` and `handle`"
                ));
            }
            (None, None) if slot.optional => continue,
            (None, None) => return invalid(format!("slot `{name}` needs a binding")),
        };
        chosen.push((name, slot, written, selector));
    }
    let supplies = chosen.into_iter().map(|(name, slot, written, selector)| {
        Ok((
            name.clone(),
            supplies(realm, (name, slot), written, selector)?,
        ))
    });
    supplies.collect()
}

fn supplies(
    realm: &Realm,
    (name, slot): (&str, &Slot),
    written: &str,
    selector: Option<String>,
) -> Result<Vec<Supply>, Fault> {
    let not_found = || {
        Code::BindingSourceNotFound.because(format!(
            "`{written}` names nothing that is bound in the realm"
        ))
    };
    let offer = selector
        .and_then(|selector| realm.select(&selector))
        .ok_or_else(not_found)?;
    let (takes, gives) = (slot.capability(), offer.capability);
    if takes != gives {
        return Err(Code::BindingTypeMismatch.because(format!(
            "slot `{name}` takes {takes}, but `{written}` is {gives}"
        )));
    }
    if offer.origins.len() > 1 && !slot.multiple {
        return Err(Code::InvalidBinding.because(format!(
            "`{written}` has several sources, but slot `{name}` takes one"
        )));
    }
    let supplies = offer.origins.iter().map(|(origin, weak)| {
        let source = Source::of(&realm.grown.scenario, origin).ok_or_else(not_found)?;
        Ok(Supply {
            source,
            weak: *weak,
        })
    });
    supplies.collect()
}

fn uncompilable(errors: Vec<Diagnostic>) -> Fault {
    let code = match errors.first().and_then(|error| error.code.as_deref()) {
        Some("linker::invalid_config") => Code::InvalidConfig,
        Some("linker::unbound_slot" | "linker::storage_mount_requires_resource") => {
            Code::InvalidBinding
        }
        _ => Code::ManifestResolutionFailed,
    };
    code.because(in_words(&errors))
}

/// What can be told before anything is launched.
fn check_programs(
    state: &State,
    composed: &Composed,
    monikers: Vec<String>,
) -> Result<Vec<(String, SiteKind)>, Fault> {
    let files = &state.planned;
    let usable = RunPlan::new(&files.scenario, &files.placement, &files.plan).sites();
    if composed.grown.scenario.components.len() > MAX_COMPONENTS {
        return Err(Code::PlacementUnsatisfied
            .because(format!("a run has at most {MAX_COMPONENTS} components")));
    }
    let programs = monikers
        .iter()
        .filter_map(|moniker| composed.plan.programs.get(moniker));
    let checked = programs.map(|program| {
        let (moniker, site) = (&program.moniker, &program.site_id);
        match &program.workload {
            _ if !usable.contains_key(site) => Err(Code::PlacementUnsatisfied.because(format!(
                "{moniker} belongs on the site `{site}`, which this run does not use; \
                 name that site under `components` in a placement file"
            ))),
            Err(cause) => {
                Err(Code::PrepareFailed.because(format!("{moniker} cannot start: {cause}")))
            }
            Ok(_) => Ok((moniker.clone(), program.site)),
        }
    });
    checked.collect()
}
