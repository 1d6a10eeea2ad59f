//! How much room each part of the drawing takes.

use super::{Edge, Node, NodeKind};
use crate::text;

const LONGEST_NAME: usize = 32;
const LONGEST_LABEL: usize = 20;
/// The widest rate, as in `120/s`.
pub(super) const RATE_CELLS: i32 = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    /// Nodes in boxes, with a label above each line and its rate below.
    Boxed,
    /// The same without boxes, for narrow panes.
    Bare,
    /// One row for each node, with labels and rates set into the lines.
    Inline,
}

impl Form {
    /// The best looking comes first.
    pub const ALL: [Self; 3] = [Self::Boxed, Self::Bare, Self::Inline];

    /// The rows that a node or label needs on each side of its line.
    pub fn margin(self) -> i32 {
        i32::from(self != Self::Inline)
    }

    /// How far below a node its right-to-left edges run.
    pub fn return_depth(self) -> i32 {
        2 * self.margin() + 1
    }

    pub fn has_box(self, kind: NodeKind) -> bool {
        self == Self::Boxed && kind != NodeKind::Export
    }

    /// The cells left of a node's mark. Nothing arrives at an export, so it needs none.
    pub fn indent(self, kind: NodeKind) -> i32 {
        i32::from(kind != NodeKind::Export) + i32::from(self.has_box(kind))
    }

    pub fn node_width(self, node: &Node) -> i32 {
        let content = 2 + text::width(&name(node)) as i32;
        let heading = self.margin() * heading(node.kind).len() as i32;
        let border = i32::from(self.has_box(node.kind));
        self.indent(node.kind) + (content + 1).max(heading + border) + border
    }

    pub fn label_width(self, edge: &Edge) -> i32 {
        let width = text::width(&label(edge)) as i32;
        match self {
            Self::Inline => width + 1 + RATE_CELLS,
            // A rate may overhang by a cell on each side, where no line can be.
            Self::Boxed | Self::Bare => width.max(RATE_CELLS - 2),
        }
    }
}

pub(super) fn name(node: &Node) -> String {
    text::fit_start(&node.name, LONGEST_NAME)
}

pub(super) fn label(edge: &Edge) -> String {
    text::fit(&edge.label, LONGEST_LABEL)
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
