//! Gathers the uses of every scope into one scenario of their own.

use std::collections::{BTreeMap, HashMap};

use super::free_moniker;
use crate::link::{Used, overlay_capability};
use crate::scenario::{Component, ComponentId, Export, IR_VERSION, ProvideRef};
use crate::{Scenario, passes};

pub(super) struct HelperScenario {
    scenario: Scenario,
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
    pub fn new() -> Self {
        let scenario = Scenario {
            version: IR_VERSION,
            root: 0,
            components: Vec::new(),
            edges: Vec::new(),
            exports: Vec::new(),
            manifest_catalog: BTreeMap::new(),
        };
        let carriers = HashMap::new();
        Self { scenario, carriers }
    }

    /// Copies a component and its ancestors, with their config and nothing else.
    pub fn carry(&mut self, main: &Scenario, id: ComponentId) -> ComponentId {
        let (None, Some(original)) = (self.carriers.get(&id), main.component(id)) else {
            return self.carriers[&id];
        };
        let parent = original.parent.map(|parent| self.carry(main, parent));
        let own = self.scenario.next_id();
        let carrier = Component {
            id: own,
            children: Vec::new(),
            program: None,
            slots: BTreeMap::new(),
            provides: BTreeMap::new(),
            exports: BTreeMap::new(),
            resources: BTreeMap::new(),
            child_templates: BTreeMap::new(),
            ..original.clone()
        };
        self.scenario.adopt(parent, vec![carrier]);
        self.carriers.insert(id, own);
        own
    }

    pub fn add(&mut self, used: Used, parent: ComponentId) -> Added {
        let (mut scenario, ..) = passes::run(&used.tree, used.linked, true);
        let (offset, wanted) = (self.scenario.next_id(), &used.tree[0].moniker);
        // The child `b` of a use `a` is named like the use `b` of a child `a`.
        let moniker = free_moniker(wanted, |moniker| {
            let mut programs = self
                .scenario
                .components
                .iter()
                .filter(|c| c.program.is_some());
            programs.any(|program| {
                let rest = program.moniker.strip_prefix(moniker);
                rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
            })
        });
        for component in &mut scenario.components {
            component.renumber(|id| id + offset);
            component.moniker.replace_range(..wanted.len(), &moniker);
        }
        for edge in &mut scenario.edges {
            edge.renumber(|id| id + offset);
        }
        scenario.components[0].config = used.config;
        self.scenario.adopt(Some(parent), scenario.components);
        self.scenario.edges.extend(scenario.edges);
        self.scenario
            .manifest_catalog
            .extend(scenario.manifest_catalog);
        Added { moniker, offset }
    }

    pub fn export(&mut self, name: &str, added: &Added, mut from: ProvideRef) {
        from.component += added.offset;
        self.scenario.exports.push(Export {
            name: name.to_owned(),
            capability: overlay_capability(),
            from,
        });
    }

    pub fn finish(mut self) -> Scenario {
        self.scenario.exports.sort_by(|a, b| a.name.cmp(&b.name));
        self.scenario.sort_children();
        self.scenario
    }
}
