//! Finds programs that each wait for the other to start.

use petgraph::Direction::Incoming;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Tree;
use super::bindings::Bound;
use crate::Diagnostic;
use crate::scenario::{ComponentId, Edge, Origin};

pub(super) fn find(tree: &Tree, bound: &[Bound], edges: &[Edge]) -> Option<Diagnostic> {
    let cycle = cycle_in(edges)?;
    let first = edges
        .iter()
        .find(|edge| dependency(edge) == Some((cycle[0], cycle[1])))?;
    let binding = bound.iter().find(|binding| binding.target == first.to)?;
    let message = describe_cycle(&cycle, |id| tree[id].moniker.as_str());
    Some(
        Diagnostic::coded("linker::dependency_cycle", message)
            .at(binding.place.value())
            .with_help("add `weak: true` to one binding of the loop; its consumer then starts without waiting, and must retry"),
    )
}

pub(crate) fn cycle_in(edges: &[Edge]) -> Option<Vec<ComponentId>> {
    let pairs = || edges.iter().filter_map(dependency);
    // IR may have any ids, so the nodes are numbered by rank.
    let mut ids: Vec<ComponentId> = pairs().flat_map(<[_; 2]>::from).collect();
    ids.sort_unstable();
    ids.dedup();
    let node = |id| NodeIndex::new(ids.partition_point(|&other| other < id));
    let graph = DiGraph::from_edges(pairs().map(|(from, to)| (node(from), node(to))));
    let cycle = first_cycle(&graph)?;
    Some(cycle.into_iter().map(|rank| ids[rank]).collect())
}

pub(crate) fn describe_cycle<'a>(
    cycle: &[ComponentId],
    moniker: impl Fn(ComponentId) -> &'a str,
) -> String {
    const SHOWN: usize = 12;
    let around = cycle.iter().chain(&cycle[..1]).rev();
    let mut names: Vec<&str> = around.map(|&id| moniker(id)).collect();
    if names.len() > SHOWN {
        names.splice(SHOWN / 2..names.len() - SHOWN / 2, ["…"]);
    }
    format!(
        "these components each wait for the next to start: {}",
        names.join(" → ")
    )
}

/// The provider and the consumer, if the edge makes one wait for the other.
fn dependency(edge: &Edge) -> Option<(ComponentId, ComponentId)> {
    match &edge.from {
        Origin::Component(from) if !edge.weak && from.component != edge.to.component => {
            Some((from.component, edge.to.component))
        }
        _ => None,
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unvisited,
    /// At this depth of the current path.
    OnPath(usize),
    Cleared,
}

/// The nodes of a cycle, from provider to consumer, starting at the one that is met twice.
fn first_cycle(graph: &DiGraph<(), ()>) -> Option<Vec<usize>> {
    let mut marks = clear_independent(graph);
    // Highest id first, so that the lowest is popped first.
    let consumers = |id| {
        let mut ids: Vec<_> = graph
            .neighbors(NodeIndex::new(id))
            .map(NodeIndex::index)
            .collect();
        ids.sort_unstable_by(|a, b| b.cmp(a));
        ids
    };
    let mut path = Vec::new();
    let mut pending = vec![(0..marks.len()).rev().collect::<Vec<_>>()];
    while let Some(choices) = pending.last_mut() {
        match choices.pop().map(|id| (id, marks[id])) {
            Some((_, Mark::OnPath(depth))) => return Some(path.split_off(depth)),
            Some((_, Mark::Cleared)) => {}
            Some((id, Mark::Unvisited)) => {
                marks[id] = Mark::OnPath(path.len());
                path.push(id);
                pending.push(consumers(id));
            }
            None => {
                marks[path.pop()?] = Mark::Cleared;
                pending.pop();
            }
        }
    }
    None
}

/// Clears the components that depend on nothing, over and over.
fn clear_independent(graph: &DiGraph<(), ()>) -> Vec<Mark> {
    let providers = |node| graph.neighbors_directed(node, Incoming).count();
    let mut waiting: Vec<usize> = graph.node_indices().map(providers).collect();
    let mut free: Vec<_> = graph.externals(Incoming).collect();
    while let Some(node) = free.pop() {
        for consumer in graph.neighbors(node) {
            waiting[consumer.index()] -= 1;
            free.extend((waiting[consumer.index()] == 0).then_some(consumer));
        }
    }
    let mark = |count| {
        if count == 0 {
            Mark::Cleared
        } else {
            Mark::Unvisited
        }
    };
    waiting.into_iter().map(mark).collect()
}
