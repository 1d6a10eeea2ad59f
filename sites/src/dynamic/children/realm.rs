//! What a holder of `framework.component` can see and name.

use amber_compiler::scenario::{
    Capability, CapabilityKind, ChildTemplate, Component, ExportTarget, Origin, ProvideRef,
};
use serde_json::{Value, json};

use super::family::moniker_in;
use super::{Child, Family, Grown, Stage};
use crate::dynamic::api::{Code, Fault};
use crate::dynamic::director::State;

/// Who is calling, as the link says.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Holder {
    pub moniker: String,
    pub realm: String,
}

pub struct Realm<'a> {
    pub component: &'a Component,
    pub grown: &'a Grown,
    pub family: &'a Family,
}

/// What a selector stands for: each origin, with whether it is weak.
pub struct Offer {
    pub capability: Capability,
    pub origins: Vec<(Origin, bool)>,
}

impl<'a> Realm<'a> {
    pub fn of(holder: &Holder, state: &'a State) -> Result<Self, Fault> {
        let (grown, family) = (&state.current.grown, &state.family);
        let is_linked = state.current.plan.programs.contains_key(&holder.moniker);
        let component = grown.component(&holder.realm).filter(|_| is_linked);
        let cut = || Code::Unauthorized.because("this link no longer exists");
        Ok(Self {
            component: component.ok_or_else(cut)?,
            grown,
            family,
        })
    }

    pub fn template(&self, name: &str) -> Result<&'a ChildTemplate, Fault> {
        let templates = &self.component.child_templates;
        templates.get(name).ok_or_else(|| {
            let known = Vec::from_iter(templates.keys().map(String::as_str)).join(", ");
            Code::UnknownTemplate.because(format!(
                "there is no template `{name}`; the realm has [{known}]"
            ))
        })
    }

    /// Oldest first, in any stage.
    pub fn children(&self) -> impl Iterator<Item = &'a Child> + use<'a> {
        let realm = &self.component.moniker;
        self.family
            .children
            .iter()
            .filter(move |child| child.realm == *realm)
    }

    pub fn list(&self) -> Value {
        let listed = self.children().filter_map(|child| {
            let state = match child.stage {
                Stage::Creating => return None,
                Stage::Live => "live",
                Stage::Leaving(_) => "destroy_requested",
            };
            Some(json!({ "name": child.name, "state": state }))
        });
        json!({ "children": Vec::from_iter(listed) })
    }

    pub fn describe(&self, name: &str) -> Result<Value, Fault> {
        match self.children().find(|child| child.name == name) {
            Some(child) if child.is_live() => Ok(with_outputs(
                json!({ "name": name, "state": "live" }),
                child,
            )),
            Some(child) if child.is_leaving() => {
                Ok(json!({ "name": name, "state": "destroy_retracted" }))
            }
            _ => {
                Err(Code::UnknownChild.because(format!("the realm has no dynamic child `{name}`")))
            }
        }
    }

    /// Every selector that may name something, in the order in which they are offered.
    pub fn selectors(&self) -> Vec<String> {
        let own = self.component;
        let named = |prefix: &str, names: Vec<&String>| {
            Vec::from_iter(names.iter().map(|n| format!("{prefix}.{n}")))
        };
        let mut all = named("slots", own.slots.keys().collect());
        all.extend(named("provides", own.provides.keys().collect()));
        all.extend(named("resources", own.resources.keys().collect()));
        for child in own
            .children
            .iter()
            .filter_map(|&id| self.grown.scenario.component(id))
        {
            let name = child.moniker.rsplit('/').next().unwrap_or_default();
            all.extend(named(
                &format!("children.{name}.exports"),
                child.exports.keys().collect(),
            ));
        }
        all.extend(named("external", own.slots.keys().collect()));
        all
    }

    /// `None` unless it exists and is bound.
    pub fn select(&self, selector: &str) -> Option<Offer> {
        let own = self.component;
        let offer = match Vec::from_iter(selector.split('.'))[..] {
            ["slots", name] => self.grown.slot(own, name),
            ["external", name] if own.parent.is_none() && own.program.is_some() => {
                self.grown.slot(own, name)
            }
            ["provides", name] => self.grown.provide(own, name),
            ["resources", name] => own.resources.get(name).map(|_| Offer {
                capability: CapabilityKind::Storage.into(),
                origins: vec![(
                    Origin::Resource {
                        component: own.id,
                        resource: name.to_owned(),
                    },
                    false,
                )],
            }),
            ["children", name, "exports", export] => {
                let dynamic = self.children().find(|child| child.name == name);
                let is_shown = |child: &Child| {
                    child.is_live() && child.visible_exports.iter().any(|e| e == export)
                };
                let child = self
                    .grown
                    .child(own, name)
                    .filter(|_| dynamic.is_none_or(is_shown));
                self.grown.export(child?, export)
            }
            _ => None,
        };
        offer.filter(|offer| !offer.origins.is_empty())
    }

    /// The selector for what a handle names, as long as that very child is there.
    pub fn selector_of(&self, handle: &str) -> Option<String> {
        let (id, export) = handle.strip_prefix("h_")?.split_once('_')?;
        let child = self.children().find(|child| child.id.to_string() == id)?;
        Some(child.selector(export))
    }
}

impl Child {
    fn selector(&self, export: &str) -> String {
        format!("children.{}.exports.{export}", self.name)
    }

    pub fn output(&self, export: &str) -> Value {
        json!({ "selector": self.selector(export), "handle": format!("h_{}_{export}", self.id) })
    }
}

pub fn with_outputs(mut reply: Value, child: &Child) -> Value {
    for export in &child.visible_exports {
        reply["outputs"][export] = child.output(export);
    }
    reply
}

impl Grown {
    fn child(&self, parent: &Component, name: &str) -> Option<&Component> {
        let moniker = moniker_in(&parent.moniker, name);
        // A name must not reach past the child, to what that keeps to itself.
        self.component(&moniker)
            .filter(|_| !name.is_empty() && !name.contains('/'))
    }

    fn slot(&self, component: &Component, name: &str) -> Option<Offer> {
        let edges = self.scenario.edges.iter();
        let into = edges.filter(|edge| edge.to.component == component.id && edge.to.slot == name);
        let is_there =
            |from: &Origin| !matches!(from, Origin::Component(p) if self.departed.contains_key(p));
        let into = into.filter(|edge| is_there(&edge.from));
        Some(Offer {
            capability: component.slots.get(name)?.capability(),
            origins: into.map(|edge| (edge.from.clone(), edge.weak)).collect(),
        })
    }

    fn provide(&self, component: &Component, name: &str) -> Option<Offer> {
        let from = ProvideRef {
            component: component.id,
            provide: name.to_owned(),
        };
        self.scenario.endpoint(&from)?;
        Some(Offer {
            capability: component.provides.get(name)?.capability(),
            origins: vec![(Origin::Component(from), false)],
        })
    }

    pub fn export(&self, component: &Component, name: &str) -> Option<Offer> {
        match component.exports.get(name)? {
            ExportTarget::SelfProvide { provide } => self.provide(component, provide),
            ExportTarget::SelfSlot { slot } => self.slot(component, slot),
            ExportTarget::ChildExport { child, export } => {
                self.export(self.child(component, child)?, export)
            }
        }
    }
}
