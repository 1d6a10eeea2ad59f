//! How much room each part of the drawing takes.

use super::{Graph, Node, NodeKind};
use crate::text;

const LONGEST_NAME: usize = 32;
const LONGEST_LABEL: usize = 20;
/// The widest rate, as in `120/s`.
pub(super) const RATE_CELLS: i32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// Nodes in boxes, with a label above each line and its rate below.
    Boxed,
    /// The same, with exports as mere marks and no label that repeats its provider's name.
    Snug,
    /// Snug and without boxes.
    Bare,
    /// One row for each node, with labels and rates set into the lines.
    Inline,
}

impl Form {
    /// The best looking comes first.
    pub const ALL: [Self; 4] = [Self::Boxed, Self::Snug, Self::Bare, Self::Inline];

    /// The rows that a node or label needs on each side of its line.
    pub fn margin(self) -> i32 {
        i32::from(self != Self::Inline)
    }

    /// How far below a node its right-to-left edges run.
    pub fn return_depth(self) -> i32 {
        2 * self.margin() + 1
    }

    pub fn has_box(self, kind: NodeKind) -> bool {
        matches!(self, Self::Boxed | Self::Snug) && kind != NodeKind::Export
    }

    /// The cells left of a node's mark. Nothing arrives at an export, so it needs none.
    pub fn indent(self, kind: NodeKind) -> i32 {
        i32::from(kind != NodeKind::Export) + i32::from(self.has_box(kind))
    }

    /// Whether a node is only a mark, with its name on its edge.
    pub fn is_mark(self, kind: NodeKind) -> bool {
        matches!(self, Self::Snug | Self::Bare) && kind == NodeKind::Export
    }

    pub fn node_width(self, node: &Node) -> i32 {
        if self.is_mark(node.kind) {
            return 1;
        }
        let content = 2 + text::width(&name(node)) as i32;
        let heading = self.margin() * heading(node.kind).len() as i32;
        let border = i32::from(self.has_box(node.kind));
        self.indent(node.kind) + (content + 1).max(heading + border) + border
    }

    pub fn label(self, graph: &Graph, edge: usize) -> String {
        let edge = &graph.edges[edge];
        let (caller, provider) = (&graph.nodes[edge.from], &graph.nodes[edge.to]);
        let is_repeat = provider.name.rsplit('/').next() == Some(&edge.label);
        let label = match self {
            _ if self.is_mark(caller.kind) => &caller.name,
            Self::Snug | Self::Bare | Self::Inline if is_repeat => "",
            _ => &edge.label,
        };
        text::fit(label, LONGEST_LABEL)
    }

    pub fn label_width(self, graph: &Graph, edge: usize) -> i32 {
        let width = text::width(&self.label(graph, edge)) as i32;
        match self {
            Self::Inline => width + 1 + RATE_CELLS,
            // A rate may overhang by a cell on each side, where no line can be.
            _ => width.max(RATE_CELLS - 2),
        }
    }
}

pub(super) fn name(node: &Node) -> String {
    text::fit_start(&node.name, LONGEST_NAME)
}

/// The word above a node, which saves a legend.
pub(super) fn heading(kind: NodeKind) -> &'static str {
    match kind {
        NodeKind::Program => "",
        NodeKind::Export => "export",
        NodeKind::External => "external",
        NodeKind::Storage => "storage",
        NodeKind::Framework => "framework",
    }
}
