//! Splits a graph into its connected parts, and each part into layers.

use std::collections::BTreeMap;

use petgraph::Direction::{Incoming, Outgoing};
use petgraph::algo::{DfsSpace, has_path_connecting, toposort};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;

use super::{Graph, NodeKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Node(usize),
    Label(usize),
    /// Where the edges bound for one node cross a layer, as a single line.
    Passage,
}

/// A vertex in the next or the previous layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Link {
    pub vertex: usize,
    /// It belongs to an edge that points left, to close a cycle.
    pub returns: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Left,
    Right,
}

pub(super) struct Vertex {
    pub role: Role,
    pub layer: usize,
    pub left: Vec<Link>,
    pub right: Vec<Link>,
}

impl Vertex {
    pub fn links(&self, side: Side) -> &[Link] {
        match side {
            Side::Left => &self.left,
            Side::Right => &self.right,
        }
    }
}

/// An edge's vertices from left to right: a node, its label, any passages, and a node.
pub(super) struct Path {
    pub edge: usize,
    pub returns: bool,
    pub vertices: Vec<usize>,
}

/// One connected part. Nodes are in the even layers and labels in the odd ones.
#[derive(Default)]
pub(super) struct Part {
    pub vertices: Vec<Vertex>,
    /// Each from top to bottom.
    pub layers: Vec<Vec<usize>>,
    pub paths: Vec<Path>,
}

impl Part {
    fn add(&mut self, role: Role, layer: usize) -> usize {
        if self.layers.len() <= layer {
            self.layers.resize_with(layer + 1, Vec::new);
        }
        self.layers[layer].push(self.vertices.len());
        self.vertices.push(Vertex {
            role,
            layer,
            left: Vec::new(),
            right: Vec::new(),
        });
        self.vertices.len() - 1
    }

    fn add_path(&mut self, path: Path) {
        let returns = path.returns;
        for &[left, right] in path.vertices.array_windows() {
            let link = |vertex| Link { vertex, returns };
            if !self.vertices[left].right.contains(&link(right)) {
                self.vertices[left].right.push(link(right));
                self.vertices[right].left.push(link(left));
            }
        }
        self.paths.push(path);
    }

    /// Layer numbers in the order of a sweep in which each layer looks at the one on `side`.
    pub fn sweep(&self, side: Side) -> Vec<usize> {
        match side {
            Side::Left => (1..self.layers.len()).collect(),
            Side::Right => (0..self.layers.len() - 1).rev().collect(),
        }
    }
}

pub(super) fn split(graph: &Graph) -> Vec<Part> {
    let (acyclic, returning) = without_cycles(graph);
    let ranks = ranks(&acyclic);
    let mut sets = UnionFind::new(graph.nodes.len());
    for edge in &graph.edges {
        sets.union(edge.from, edge.to);
    }
    let mut parts = Vec::new();
    let mut part_of = BTreeMap::new();
    let mut vertex_of = Vec::new();
    for (node, rank) in ranks.iter().enumerate() {
        let part = *part_of.entry(sets.find(node)).or_insert_with(|| {
            parts.push(Part::default());
            parts.len() - 1
        });
        vertex_of.push(parts[part].add(Role::Node(node), 2 * rank));
    }
    let mut passages = BTreeMap::new();
    for (index, (edge, returns)) in graph.edges.iter().zip(returning).enumerate() {
        let (left, right) = match returns {
            true => (edge.to, edge.from),
            false => (edge.from, edge.to),
        };
        let part = &mut parts[part_of[&sets.find(left)]];
        let label = part.add(Role::Label(index), 2 * ranks[left] + 1);
        let mut vertices = vec![vertex_of[left], label];
        for layer in 2 * ranks[left] + 2..2 * ranks[right] {
            let passage = passages.entry((right, returns, layer));
            vertices.push(*passage.or_insert_with(|| part.add(Role::Passage, layer)));
        }
        vertices.push(vertex_of[right]);
        part.add_path(Path {
            edge: index,
            returns,
            vertices,
        });
    }
    parts
}

/// Turns round the edges that would close a cycle, and says which they are.
/// Weak edges are the ones to give way, and of those the ones furthest from an export.
fn without_cycles(graph: &Graph) -> (DiGraph<(), ()>, Vec<bool>) {
    let mut acyclic = DiGraph::new();
    let nodes: Vec<_> = graph.nodes.iter().map(|_| acyclic.add_node(())).collect();
    let mut is_exported = vec![false; nodes.len()];
    for edge in &graph.edges {
        is_exported[edge.to] |= graph.nodes[edge.from].kind == NodeKind::Export;
    }
    let mut edges: Vec<_> = graph.edges.iter().enumerate().collect();
    edges.sort_by_key(|(_, edge)| (edge.weak, !is_exported[edge.from]));
    let mut returning = vec![false; edges.len()];
    let mut space = DfsSpace::new(&acyclic);
    for (index, edge) in edges {
        let (from, to) = (nodes[edge.from], nodes[edge.to]);
        returning[index] = has_path_connecting(&acyclic, to, from, Some(&mut space));
        match returning[index] {
            true => acyclic.add_edge(to, from, ()),
            false => acyclic.add_edge(from, to, ()),
        };
    }
    (acyclic, returning)
}

/// Each node's column: just right of its callers or, if it has none, just left of its providers.
fn ranks(acyclic: &DiGraph<(), ()>) -> Vec<usize> {
    let order = toposort(acyclic, None).unwrap_or_default();
    let mut ranks = vec![0; acyclic.node_count()];
    let around = |node: NodeIndex, direction| acyclic.neighbors_directed(node, direction);
    for &node in &order {
        let after_callers = around(node, Incoming).map(|caller| ranks[caller.index()] + 1);
        ranks[node.index()] = after_callers.max().unwrap_or(0);
    }
    for &node in order.iter().rev() {
        let nearest = around(node, Outgoing).map(|n| ranks[n.index()]).min();
        if let Some(nearest) = nearest
            && around(node, Incoming).next().is_none()
        {
            ranks[node.index()] = nearest - 1;
        }
    }
    ranks
}
