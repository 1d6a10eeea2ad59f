//! The part of a scenario that one component's overlays are shown.

use std::ops::RangeInclusive;
use std::sync::Arc;

use serde_json::{Value, json};

use crate::Scenario;
use crate::config::{self, Known, Template};
use crate::link::{Instance, Tree};
use crate::manifest::Document;
use crate::scenario::{Capability, Component, ComponentId, Edge, Origin};

#[derive(Debug)]
pub(super) struct Scope {
    pub root: ComponentId,
    pub moniker: String,
    pub request: String,
    /// Indexed by attachment id.
    pub targets: Vec<Target>,
    template: Template,
    document: Arc<Document>,
    /// That of the scenario's root.
    root_document: Arc<Document>,
}

/// Something that an interposer can be attached to.
#[derive(Debug)]
pub(super) struct Target {
    pub link: Link,
    pub held: Held,
    pub capability: Capability,
}

/// An index into the scenario's edges or exports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Link {
    Edge(usize),
    Export(usize),
}

/// Which ends of a link lie in the scope, in the order that their interposers take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Held {
    Provider,
    Both,
    Consumer,
}

impl Scope {
    pub fn new(tree: &Tree, owner: &Instance, template: Template, scenario: &Scenario) -> Self {
        let ids = subtree(tree, owner);
        let targets = targets(scenario, &ids);
        let members = scenario.components.iter().filter(|c| ids.contains(&c.id));
        let listed = |held| {
            let numbered = targets.iter().enumerate();
            let listed = numbered.filter(|(_, target)| target.held == held);
            Value::from_iter(listed.map(|(id, target)| target.entry(id, scenario)))
        };
        let request = json!({ "scope": {
            "components": Value::from_iter(members.map(component)),
            "bindings": listed(Held::Both),
            "imports": listed(Held::Consumer),
            "exports": listed(Held::Provider),
        } });
        Self {
            root: owner.id,
            moniker: owner.moniker.clone(),
            request: request.to_string(),
            targets,
            template,
            document: owner.unit.document.clone(),
            root_document: tree[0].unit.document.clone(),
        }
    }

    /// What an interposer's `config` refers to.
    pub fn config(&self) -> config::Scope<'_> {
        config::Scope {
            template: &self.template,
            schema: self.document.schema.as_ref(),
        }
    }

    pub fn known<'a>(&'a self, interposer: config::Scope<'a>) -> Known<'a> {
        Known {
            scope: interposer,
            root_schema: self.root_document.schema.as_ref(),
        }
    }
}

/// Ids are given depth first, so those of a subtree are a range.
fn subtree(tree: &Tree, top: &Instance) -> RangeInclusive<ComponentId> {
    let mut last = top.id;
    while let Some(&child) = tree[last].children.values().max() {
        last = child;
    }
    top.id..=last
}

fn targets(scenario: &Scenario, ids: &RangeInclusive<ComponentId>) -> Vec<Target> {
    let edge = |(index, edge): (usize, &Edge)| {
        let starts_here = start(&edge.from).is_some_and(|id| ids.contains(&id));
        let held = match (starts_here, ids.contains(&edge.to.component)) {
            (true, true) => Held::Both,
            (true, false) => Held::Provider,
            (false, true) => Held::Consumer,
            (false, false) => return None,
        };
        let consumer = scenario.component(edge.to.component)?;
        Some(Target {
            link: Link::Edge(index),
            held,
            capability: consumer.slots.get(&edge.to.slot)?.capability(),
        })
    };
    let exports = scenario.exports.iter().enumerate();
    let exports = exports.filter(|(_, export)| ids.contains(&export.from.component));
    let exports = exports.map(|(index, export)| Target {
        link: Link::Export(index),
        held: Held::Provider,
        capability: export.capability.clone(),
    });
    let edges = scenario.edges.iter().enumerate().filter_map(edge);
    edges.chain(exports).collect()
}

fn start(origin: &Origin) -> Option<ComponentId> {
    match origin {
        Origin::Component(from) => Some(from.component),
        Origin::Resource { component, .. } => Some(*component),
        Origin::Framework {
            authority_realm, ..
        } => Some(*authority_realm),
        Origin::External { .. } => None,
    }
}

impl Target {
    /// An end that lies outside the scope is left out.
    fn entry(&self, id: usize, scenario: &Scenario) -> Value {
        let mut entry = json!({ "id": id, "capability": self.capability });
        match self.link {
            Link::Export(index) => {
                entry["from"] = source(&Origin::Component(scenario.exports[index].from.clone()));
            }
            Link::Edge(index) => {
                let Edge { from, to, .. } = &scenario.edges[index];
                if self.held != Held::Consumer {
                    entry["from"] = source(from);
                }
                if self.held != Held::Provider {
                    entry["to"] = json!({ "component": to.component, "name": to.slot });
                }
            }
        }
        entry
    }
}

fn source(origin: &Origin) -> Value {
    let id = start(origin);
    match origin {
        Origin::Component(from) => {
            json!({ "Component": { "component": id, "name": from.provide } })
        }
        Origin::Resource { resource, .. } => {
            json!({ "Resource": { "component": id, "name": resource } })
        }
        Origin::Framework { capability, .. } => {
            json!({ "Framework": { "authority": id, "capability": capability } })
        }
        Origin::External { .. } => Value::Null,
    }
}

fn component(component: &Component) -> Value {
    json!({
        "id": component.id,
        "parent": component.parent,
        "moniker": component.moniker,
        "digest": component.digest,
        "config": component.config,
        "config_schema": component.config_schema,
        "program": component.program,
        "slots": component.slots,
        "provides": component.provides,
        "resources": component.resources,
        "metadata": component.metadata,
        "child_templates": component.child_templates,
        "children": component.children,
    })
}
