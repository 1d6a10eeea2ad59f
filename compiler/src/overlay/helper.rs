//! Gathers the uses of every scope into one scenario of their own.

use std::collections::{BTreeMap, HashMap};

use super::free_moniker;
use crate::dynamic::{renumber, renumber_edge};
use crate::link::{Used, overlay_capability};
use crate::scenario::{CatalogEntry, Component, ComponentId, Edge, Export, IR_VERSION, ProvideRef};
use crate::{Scenario, passes};

#[derive(Default)]
pub(super) struct HelperScenario {
    /// Sorted by id.
    components: Vec<Component>,
    edges: Vec<Edge>,
    exports: Vec<Export>,
    catalog: BTreeMap<String, CatalogEntry>,
    /// The id here of each component of the main scenario that passes config down to a use.
    carriers: HashMap<ComponentId, ComponentId>,
}

/// Where a use went.
pub(super) struct Added {
    pub moniker: String,
    /// What its ids were raised by.
    offset: ComponentId,
}

impl HelperScenario {
    /// Copies a component and its ancestors, with their config and nothing else.
    pub fn carry(&mut self, main: &Scenario, id: ComponentId) -> ComponentId {
        let (None, Some(original)) = (self.carriers.get(&id), main.component(id)) else {
            return self.carriers[&id];
        };
        let parent = original.parent.map(|parent| self.carry(main, parent));
        let own = self.next_id();
        self.adopt(parent, own);
        self.components.push(Component {
            id: own,
            parent,
            children: Vec::new(),
            program: None,
            slots: BTreeMap::new(),
            provides: BTreeMap::new(),
            exports: BTreeMap::new(),
            resources: BTreeMap::new(),
            child_templates: BTreeMap::new(),
            ..original.clone()
        });
        self.carriers.insert(id, own);
        own
    }

    pub fn add(&mut self, used: Used, parent: ComponentId) -> Added {
        let (mut scenario, ..) = passes::run(&used.tree, used.linked, true);
        let (offset, wanted) = (self.next_id(), &used.tree[0].moniker);
        // The child `b` of a use `a` is named like the use `b` of a child `a`.
        let moniker = free_moniker(wanted, |moniker| {
            let mut programs = self.components.iter().filter(|c| c.program.is_some());
            programs.any(|program| {
                let rest = program.moniker.strip_prefix(moniker);
                rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
            })
        });
        for component in &mut scenario.components {
            renumber(component, &|id| id + offset);
            component.moniker.replace_range(..wanted.len(), &moniker);
            component.parent.get_or_insert(parent);
        }
        for edge in &mut scenario.edges {
            renumber_edge(edge, &|id| id + offset);
        }
        scenario.components[0].config = used.config;
        self.adopt(Some(parent), offset);
        self.components.append(&mut scenario.components);
        self.edges.append(&mut scenario.edges);
        self.catalog.append(&mut scenario.manifest_catalog);
        Added { moniker, offset }
    }

    pub fn export(&mut self, name: &str, added: &Added, mut from: ProvideRef) {
        from.component += added.offset;
        self.exports.push(Export {
            name: name.to_owned(),
            capability: overlay_capability(),
            from,
        });
    }

    pub fn finish(mut self) -> Scenario {
        self.exports.sort_by(|a, b| a.name.cmp(&b.name));
        let mut scenario = Scenario {
            version: IR_VERSION,
            root: 0,
            components: self.components,
            edges: self.edges,
            exports: self.exports,
            manifest_catalog: self.catalog,
        };
        super::rewrite::sort_children(&mut scenario);
        scenario
    }

    fn next_id(&self) -> ComponentId {
        self.components.last().map_or(0, |last| last.id + 1)
    }

    fn adopt(&mut self, parent: Option<ComponentId>, child: ComponentId) {
        if let Some(parent) = self.components.iter_mut().find(|c| Some(c.id) == parent) {
            parent.children.push(child);
        }
    }
}
