//! The dynamic children of a run, and the scenario that they make together with the files'.

use std::collections::BTreeMap;
use std::sync::Arc;

use amber_compiler::dynamic::{Blueprint, Fragment};
use amber_compiler::scenario::{
    ChildTemplate, Component, ComponentId, Origin, ProvideRef, TemplateConfig,
};
use amber_compiler::{Diagnostic, Scenario};
use amber_plan::{Plan, Provide, Target};
use serde_json::{Map, Value};
use tokio_util::sync::CancellationToken;

use super::{Source, Supply};

#[derive(Clone, Default)]
pub struct Family {
    /// Oldest first, so a realm comes before its children.
    pub children: Vec<Child>,
    pub last_id: u64,
    /// Components that a replayed snapshot's scenario has, but that are children here.
    pub replayed: Vec<String>,
}

#[derive(Clone)]
pub struct Child {
    pub id: u64,
    pub realm: String,
    pub name: String,
    pub template: String,
    pub blueprint: Arc<Blueprint>,
    /// The fields that the template leaves open, as a parent would write them.
    pub config: Arc<Map<String, Value>>,
    pub bindings: BTreeMap<String, Vec<Supply>>,
    /// Absent until it has been compiled.
    pub fragment: Option<Arc<Fragment>>,
    pub visible_exports: Vec<String>,
    pub stage: Stage,
    /// The program that asked for it before being ready itself.
    pub early_creator: Option<String>,
}

#[derive(Clone)]
pub enum Stage {
    /// In the plan, but invisible to the API.
    Creating,
    Live,
    /// Out of the plan. It keeps its name until the token says that its programs have ended.
    Leaving(CancellationToken),
}

pub struct Grown {
    pub scenario: Scenario,
    pub ids: BTreeMap<String, ComponentId>,
    /// For each edge whose origin has left the scenario.
    pub departed: BTreeMap<ProvideRef, Provide>,
}

pub fn is_within(moniker: &str, ancestor: &str) -> bool {
    let rest = moniker.strip_prefix(ancestor.trim_end_matches('/'));
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

pub fn moniker_in(parent: &str, name: &str) -> String {
    format!("{}/{name}", parent.trim_end_matches('/'))
}

impl Child {
    pub fn moniker(&self) -> String {
        moniker_in(&self.realm, &self.name)
    }

    pub fn is_live(&self) -> bool {
        matches!(self.stage, Stage::Live)
    }

    pub fn is_leaving(&self) -> bool {
        matches!(self.stage, Stage::Leaving(_))
    }

    pub fn programs(&self) -> Vec<String> {
        let components = self.fragment.iter().flat_map(|f| f.components());
        let programs = components.filter(|component| component.program.is_some());
        programs
            .map(|component| component.moniker.clone())
            .collect()
    }

    pub fn compile(
        &mut self,
        scenario: &Scenario,
        realm: &Component,
        template: &ChildTemplate,
    ) -> Result<(), Vec<Diagnostic>> {
        let mut config = Map::clone(&self.config);
        for (field, setting) in &template.config {
            if let TemplateConfig::Prefilled { value } = setting {
                config.insert(field.clone(), value.clone());
            }
        }
        let bound = self.bindings.keys().cloned().collect();
        let fragment =
            scenario.compile_child(realm, &self.name, &self.blueprint, config, &bound)?;
        self.fragment = Some(Arc::new(fragment));
        self.visible_exports = super::templates::visible_exports(template, &self.blueprint);
        Ok(())
    }

    /// Follows its template and manifest as they now are. After an error it is as it was.
    fn recompile(&mut self, scenario: &Scenario, realm: &Component) -> Result<(), Vec<Diagnostic>> {
        let template = realm.child_templates.get(&self.template);
        let gone = || {
            vec![Diagnostic::error(format!(
                "there is no template `{}`",
                self.template
            ))]
        };
        let (template, mut newer) = (template.ok_or_else(gone)?, self.clone());
        let (url, catalog) = (self.blueprint.url(), &scenario.manifest_catalog);
        if catalog.contains_key(url.as_str()) {
            newer.blueprint = Arc::new(Blueprint::frozen(url, catalog)?);
        }
        newer
            .bindings
            .retain(|slot, _| newer.blueprint.slots().contains_key(slot));
        newer.compile(scenario, realm, template)?;
        *self = newer;
        Ok(())
    }
}

impl Grown {
    pub fn of(scenario: Scenario) -> Self {
        let components = scenario.components.iter();
        Self {
            ids: components.map(|c| (c.moniker.clone(), c.id)).collect(),
            scenario,
            departed: BTreeMap::new(),
        }
    }

    pub fn component(&self, moniker: &str) -> Option<&Component> {
        self.scenario.component(*self.ids.get(moniker)?)
    }

    /// A flattened component is no longer there, but its descendants still use its name.
    pub fn has_name(&self, moniker: &str) -> bool {
        let beneath = self.ids.range(format!("{moniker}/")..).next();
        self.ids.contains_key(moniker) || beneath.is_some_and(|(m, _)| is_within(m, moniker))
    }

    fn graft(&mut self, child: &Child) -> Option<ComponentId> {
        let (scenario, fragment) = (&mut self.scenario, child.fragment.as_ref()?);
        let top = scenario.graft(*self.ids.get(&child.realm)?, fragment);
        let added = fragment.components().iter();
        self.ids
            .extend(added.map(|c| (c.moniker.clone(), top + c.id)));
        for (url, entry) in child.blueprint.catalog() {
            let known = scenario.manifest_catalog.entry(url.clone());
            known.or_insert_with(|| entry.clone());
        }
        Some(top)
    }

    fn origin(&mut self, supply: &Supply) -> Option<(Origin, bool)> {
        let origin = supply.source.origin(&self.scenario, &self.ids).or_else(|| {
            let (component, provide) = (ComponentId::MAX, self.departed.len().to_string());
            let stand_in = ProvideRef { component, provide };
            self.departed
                .insert(stand_in.clone(), supply.source.dead_end()?);
            Some(Origin::Component(stand_in))
        });
        Some((origin?, supply.weak))
    }
}

impl Family {
    pub fn changes_nothing(&self) -> bool {
        self.replayed.is_empty() && self.present().next().is_none()
    }

    fn present(&self) -> impl Iterator<Item = &Child> {
        self.children.iter().filter(|child| !child.is_leaving())
    }

    fn trunk(&self, files: &Scenario) -> Grown {
        let mut scenario = files.clone();
        scenario.retain(|c| !self.replayed.iter().any(|m| is_within(&c.moniker, m)));
        Grown::of(scenario)
    }

    pub fn grow(&self, files: &Scenario) -> Grown {
        let mut grown = self.trunk(files);
        // All components come first, since a replayed child may draw on a later one.
        let grafts = Vec::from_iter(self.present().filter_map(|c| Some((c, grown.graft(c)?))));
        for (child, top) in grafts {
            let origins = child.bindings.iter().map(|(slot, supplies)| {
                let origins = supplies.iter().filter_map(|supply| grown.origin(supply));
                (slot.as_str(), Vec::from_iter(origins))
            });
            let origins = BTreeMap::from_iter(origins);
            let sources = |slot: &str| origins.get(slot).cloned().unwrap_or_default();
            child
                .fragment
                .iter()
                .for_each(|f| grown.scenario.join(top, f, sources));
        }
        grown
    }

    /// Brings the children in line with new files. One that has no place in them any more goes.
    pub fn refit(&mut self, files: &Scenario, warnings: &mut Vec<String>) {
        let (mut grown, mut homeless) = (self.trunk(files), Vec::new());
        for child in self.children.iter_mut().filter(|child| !child.is_leaving()) {
            let moniker = child.moniker();
            let Some(realm) = grown
                .component(&child.realm)
                .filter(|_| !grown.has_name(&moniker))
            else {
                warnings.push(format!(
                    "{moniker} was destroyed: its realm is gone, or its name taken"
                ));
                homeless.push(moniker);
                continue;
            };
            if let Err(errors) = child.recompile(&grown.scenario, realm) {
                let fate = if child.fragment.is_some() {
                    "keeps its last version"
                } else {
                    "is not replayed"
                };
                warnings.push(format!("{moniker} {fate}: {}", in_words(&errors)));
            }
            if grown.graft(child).is_none() {
                homeless.push(moniker);
            }
        }
        homeless.iter().for_each(|moniker| self.forget(moniker));
    }

    /// Gives up one child for the sake of a plan, and says so.
    pub fn drop_newest(&mut self, errors: &[Diagnostic]) -> String {
        let Some(moniker) = self.present().last().map(Child::moniker) else {
            self.replayed.clear();
            return format!("the snapshot is not replayed: {}", in_words(errors));
        };
        self.forget(&moniker);
        format!("{moniker} was destroyed: {}", in_words(errors))
    }

    fn forget(&mut self, moniker: &str) {
        self.mark_destroyed(moniker);
        self.children
            .retain(|child| !is_within(&child.moniker(), moniker));
    }

    /// Kills for good every link to something within `moniker`.
    pub fn mark_destroyed(&mut self, moniker: &str) {
        let bindings = self
            .children
            .iter_mut()
            .flat_map(|c| c.bindings.values_mut());
        for supply in bindings.flatten().filter(|s| s.source.lies_within(moniker)) {
            if let Some(dead_end) = supply.source.dead_end() {
                supply.source = Source::Gone(dead_end);
            }
        }
    }

    /// A creator that is not ready yet is waiting for its child, so the child cannot wait for it.
    pub fn weaken_links_to_creators(&self, plan: &mut Plan) {
        for (child, creator) in self
            .present()
            .filter_map(|c| Some((c, c.early_creator.as_ref()?)))
        {
            for moniker in child.programs() {
                let program = plan.programs.get_mut(&moniker).map(Arc::make_mut);
                for slot in program.into_iter().flat_map(|program| &mut program.slots) {
                    slot.weak |=
                        matches!(&slot.route.target, Target::Program(p) if p.moniker == *creator);
                }
            }
        }
    }
}

/// The messages alone, with no excerpt.
pub fn in_words(errors: &[Diagnostic]) -> String {
    Vec::from_iter(errors.iter().map(|error| error.message.as_str())).join("; ")
}
