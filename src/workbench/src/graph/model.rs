//! The run's topology as a graph to draw.

use std::collections::BTreeMap;

use amber_control::Topology;
use amber_widgets::graph::{Edge, Graph, Node, NodeKind};

#[derive(Default, PartialEq)]
pub(super) struct Model {
    pub graph: Graph,
    /// The program behind each of the graph's nodes.
    pub monikers: Vec<Option<String>>,
    /// The id of each of the graph's edges.
    pub edge_ids: Vec<String>,
}

impl Model {
    pub fn new(topology: &Topology) -> Self {
        let mut model = Self::default();
        let mut indices = BTreeMap::new();
        let mut index_of = |model: &mut Self, node: &amber_control::Node| {
            let index = indices.entry(node.clone());
            *index.or_insert_with(|| model.add(node))
        };
        for program in &topology.programs {
            index_of(
                &mut model,
                &amber_control::Node::Program(program.moniker.clone()),
            );
        }
        for edge in &topology.edges {
            let from = index_of(&mut model, &edge.from);
            // A program that calls itself is drawn twice, which reads better than a loop.
            let to = if edge.from == edge.to {
                model.add(&edge.to)
            } else {
                index_of(&mut model, &edge.to)
            };
            let label = match edge.from {
                amber_control::Node::Export(_) => String::new(),
                _ => edge.label.clone(),
            };
            model.edge_ids.push(edge.id.clone());
            model.graph.edges.push(Edge {
                from,
                to,
                label,
                weak: edge.weak,
            });
        }
        model
    }

    fn add(&mut self, node: &amber_control::Node) -> usize {
        let (kind, name) = match node {
            amber_control::Node::Program(moniker) => (NodeKind::Program, moniker),
            amber_control::Node::Export(name) => (NodeKind::Export, name),
            amber_control::Node::External(name) => (NodeKind::External, name),
            amber_control::Node::Storage(name) => (NodeKind::Storage, name),
            amber_control::Node::Framework(name) => (NodeKind::Framework, name),
        };
        let moniker = (kind == NodeKind::Program).then(|| name.clone());
        self.monikers.push(moniker);
        let name = short_name(name).to_owned();
        self.graph.nodes.push(Node { kind, name });
        self.graph.nodes.len() - 1
    }

    pub fn node_of(&self, moniker: &str) -> Option<usize> {
        (self.monikers.iter()).position(|other| other.as_deref() == Some(moniker))
    }

    /// The nodes that share an edge with `node`.
    pub fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        let ends = (self.graph.edges.iter()).flat_map(|e| [(e.from, e.to), (e.to, e.from)]);
        ends.filter(move |ends| ends.0 == node).map(|ends| ends.1)
    }
}

/// A moniker without its leading slash, unless that is all of it.
pub fn short_name(name: &str) -> &str {
    let short = name.strip_prefix('/').filter(|short| !short.is_empty());
    short.unwrap_or(name)
}
