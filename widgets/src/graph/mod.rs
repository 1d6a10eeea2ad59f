//! A layered drawing of who calls whom, left to right.
//!
//! Nodes and edge labels take alternate layers, so every label has room, and so has the rate
//! that may appear beside it. Nothing that changes during a run moves a cell.

mod canvas;
mod channel;
mod drawing;
mod figure;
mod form;
mod geometry;
mod layers;
mod lines;
mod order;
mod paint;
mod rows;
#[cfg(test)]
mod tests;

pub use drawing::{Drawing, Layouts};
pub use geometry::{Area, Point};
pub use paint::{GraphView, Rate};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub kind: NodeKind,
    pub name: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeKind {
    Program,
    Export,
    External,
    Storage,
    Framework,
}

/// An arrow between two different nodes, by their indices.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub weak: bool,
}
