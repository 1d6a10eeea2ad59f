//! Turns a scenario's programs into concrete values, once root config and slot URLs are known.

mod fragments;
mod inputs;
mod lookup;
mod render;
mod text;

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use serde_json::Value;

pub use fragments::Fragment;
pub use inputs::{Leaf, RootConfig};
pub use render::{ConfigFile, Rendered, RenderedLaunch};
pub use text::{ConfigSource, Text};

use crate::config::{self, Budget, Scope, Template};
use crate::scenario::{Component, ComponentId, Mention, Program};
use crate::schema::ConfigSchema;
use crate::{Scenario, harmless};

/// Why a value cannot be used or a program cannot be rendered. It never shows a secret.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct EvalError {
    message: String,
    /// The root config leaf to set or change, if there is one to blame.
    pub leaf: Option<String>,
}

impl EvalError {
    fn new(message: impl AsRef<str>) -> Self {
        Self {
            message: harmless(message.as_ref()),
            leaf: None,
        }
    }

    fn blaming(self, leaf: Option<&String>) -> Self {
        Self {
            leaf: leaf.cloned(),
            ..self
        }
    }

    fn within(self, context: &str) -> Self {
        Self {
            leaf: self.leaf,
            ..Self::new(format!("{context}: {}", self.message))
        }
    }
}

/// A scenario prepared for rendering. Make it once; that takes time in proportion to its size.
pub struct Evaluator<'a> {
    root: ComponentId,
    nodes: HashMap<ComponentId, Node<'a>>,
    leaves: Vec<Leaf>,
}

struct Node<'a> {
    component: &'a Component,
    template: Template,
    schema: Option<Arc<ConfigSchema>>,
}

impl Node<'_> {
    fn scope(&self) -> Scope<'_> {
        Scope {
            template: &self.template,
            schema: self.schema.as_deref(),
        }
    }
}

impl<'a> Evaluator<'a> {
    pub fn new(scenario: &'a Scenario) -> Result<Self, EvalError> {
        let mut nodes: HashMap<ComponentId, Node> = HashMap::new();
        let (mut schemas, mut budget) = (HashMap::new(), Budget::default());
        let mut pending = vec![(scenario.root, None)];
        while let Some((id, parent)) = pending.pop() {
            let component = scenario.component(id).filter(|_| !nodes.contains_key(&id));
            let component = component
                .ok_or_else(|| EvalError::new("the scenario's components do not form a tree"))?;
            let parent = parent.map(|parent| nodes[&parent].scope());
            let node = Node::new(component, parent, &mut schemas, &mut budget)
                .map_err(|error| error.within(&component.moniker))?;
            nodes.insert(id, node);
            pending.extend(component.children.iter().map(|&child| (child, Some(id))));
        }
        let mut evaluator = Self {
            root: scenario.root,
            nodes,
            leaves: Vec::new(),
        };
        let used = evaluator
            .nodes
            .keys()
            .flat_map(|&id| evaluator.root_leaves_of(id))
            .collect();
        evaluator.leaves = evaluator
            .root_schema()
            .map(|schema| inputs::leaves(schema, &used))
            .unwrap_or_default();
        Ok(evaluator)
    }

    /// Every leaf of the root's `config_schema`, sorted by path.
    pub fn leaves(&self) -> &[Leaf] {
        &self.leaves
    }

    /// The root leaves that a component's program depends on, sorted by path.
    pub fn leaves_used_by(&self, id: ComponentId) -> Vec<&Leaf> {
        let paths = self.root_leaves_of(id).into_iter();
        paths.filter_map(|path| self.leaf_at(path)).collect()
    }

    fn leaf_at(&self, path: &str) -> Option<&Leaf> {
        let found = self.leaves.binary_search_by_key(&path, |leaf| &leaf.path);
        Some(&self.leaves[found.ok()?])
    }

    fn root_schema(&self) -> Option<&ConfigSchema> {
        self.nodes[&self.root].schema.as_deref()
    }

    fn root_leaves_of(&self, id: ComponentId) -> BTreeSet<&String> {
        let Some(node) = self.nodes.get(&id) else {
            return BTreeSet::new();
        };
        let mentions = node.component.program.iter().flat_map(Program::mentions);
        mentions
            .filter_map(Mention::config)
            .flat_map(|path| self.root_leaves(node, path))
            .collect()
    }

    /// The root leaves that the value at one of `node`'s own paths is made from.
    fn root_leaves(&self, node: &Node, path: &str) -> BTreeSet<&String> {
        let Some(schema) = self.root_schema() else {
            return BTreeSet::new();
        };
        let paths = node.template.root_paths(path);
        paths
            .iter()
            .flat_map(|path| schema.leaves_touching(path))
            .map(|(path, _)| path)
            .collect()
    }
}

impl<'a> Node<'a> {
    fn new(
        component: &'a Component,
        parent: Option<Scope>,
        schemas: &mut HashMap<&'a Value, Arc<ConfigSchema>>,
        budget: &mut Budget,
    ) -> Result<Self, EvalError> {
        let written = component.config_schema.as_ref();
        if let Some(written) = written.filter(|written| !schemas.contains_key(written)) {
            let schema = ConfigSchema::new(written)
                .map_err(|breaches| EvalError::new(&breaches[0].error.message))?;
            schemas.insert(written, Arc::new(schema));
        }
        let schema = written.map(|written| schemas[written].clone());
        let template = match parent {
            None => Template::root(),
            Some(parent) => {
                config::compose(component.config.as_ref(), schema.as_deref(), parent, budget)
                    .map_err(|faults| EvalError::new(&faults[0].error.message))?
            }
        };
        Ok(Self {
            component,
            template,
            schema,
        })
    }
}
