//! Turns one connected part into cells.

use super::channel::Channel;
use super::form::Form;
use super::layers::{Link, Part, Path, Role};
use super::rows::Rows;
use super::{Area, Graph, NodeKind, Point};

#[derive(Clone, Debug, Default)]
pub(super) struct Route {
    /// From a cell of the caller to the arrowhead.
    pub corners: Vec<Point>,
    /// The stretch of the line that is kept for the label and the rate.
    pub label: Area,
    pub returns: bool,
}

impl Route {
    pub fn moved(&self, by: Point) -> Self {
        Self {
            corners: self.corners.iter().map(|&corner| corner + by).collect(),
            label: self.label.moved(by),
            returns: self.returns,
        }
    }
}

/// A connected part in one form, with its top left corner at the origin.
pub(super) struct Figure {
    pub nodes: Vec<(usize, Area)>,
    pub routes: Vec<(usize, Route)>,
    pub size: Point,
}

impl Figure {
    pub fn new(graph: &Graph, part: &Part, form: Form) -> Self {
        Sketch::new(graph, part, form).finish()
    }
}

/// A part whose rows and columns are decided.
struct Sketch<'a> {
    graph: &'a Graph,
    part: &'a Part,
    form: Form,
    rows: Rows<'a>,
    /// For each layer: where it starts, where its channel starts, and the channel.
    columns: Vec<(i32, i32, Channel)>,
}

impl<'a> Sketch<'a> {
    fn new(graph: &'a Graph, part: &'a Part, form: Form) -> Self {
        let rows = Rows::assign(part, form);
        let mut x = 0;
        let mut columns = Vec::new();
        for (layer, vertices) in part.layers.iter().enumerate() {
            let widths = vertices.iter().map(|&v| match part.vertices[v].role {
                Role::Node(node) => form.node_width(&graph.nodes[node]),
                Role::Label(edge) => form.label_width(graph, edge),
                Role::Passage => 0,
            });
            let end = x + widths.max().unwrap_or(0);
            let channel = Channel::route(part, &rows, layer);
            let next = end + channel.width();
            columns.push((x, end, channel));
            x = next;
        }
        Self {
            graph,
            part,
            form,
            rows,
            columns,
        }
    }

    fn area(&self, vertex: usize) -> Area {
        let (x, end, _) = self.columns[self.part.vertices[vertex].layer];
        let (width, border) = match self.part.vertices[vertex].role {
            Role::Node(node) => {
                let node = &self.graph.nodes[node];
                let border = i32::from(self.form.has_box(node.kind));
                (self.form.node_width(node), border)
            }
            Role::Label(_) | Role::Passage => (end - x, 0),
        };
        Area {
            x,
            y: self.rows.of(vertex) - border,
            width,
            height: 1 + 2 * border,
        }
    }

    fn route(&self, path: &Path) -> Route {
        let returns = path.returns;
        let port = |vertex| self.rows.port(Link { vertex, returns });
        let (first, last) = (path.vertices[0], path.vertices[path.vertices.len() - 1]);
        let (left, right) = (self.area(first), self.area(last));
        let mut corners = Vec::new();
        for &[from, to] in path.vertices.array_windows() {
            let (_, x, channel) = &self.columns[self.part.vertices[from].layer];
            channel.trace(*x, port(from), port(to), &mut corners);
        }
        let point = |x, y| Point { x, y };
        if returns {
            let inset = 1 + i32::from(self.form.has_box(NodeKind::Program));
            let (head, tail) = (left.right() - 1 - inset, right.x + inset);
            corners.reverse();
            let start = [point(tail, right.bottom() - 1), point(tail, port(last))];
            corners.splice(..0, start);
            corners.extend([point(head, port(first)), point(head, left.bottom())]);
        } else {
            corners.insert(0, point(left.right() - 1, port(first)));
            corners.push(point(right.x - 1, port(last)));
        }
        corners.dedup();
        Route {
            corners,
            label: self.area(path.vertices[1]),
            returns,
        }
    }

    fn finish(self) -> Figure {
        let routes: Vec<_> = self.part.paths.iter().map(|p| self.route(p)).collect();
        let mut used: Vec<i32> = (routes.iter().flat_map(|r| &r.corners).map(|c| c.y)).collect();
        let mut nodes = Vec::new();
        for (index, vertex) in self.part.vertices.iter().enumerate() {
            let ((above, below), row) = (self.rows.reach(index), self.rows.of(index));
            used.extend([row - above, row + below]);
            if let Role::Node(node) = vertex.role {
                nodes.push((node, self.area(index)));
            }
        }
        let top = used.iter().copied().min().unwrap_or(0);
        let up = Point { x: 0, y: -top };
        let edges = self.part.paths.iter().map(|path| path.edge);
        Figure {
            nodes: nodes.iter().map(|(n, area)| (*n, area.moved(up))).collect(),
            routes: edges.zip(routes.iter().map(|r| r.moved(up))).collect(),
            size: Point {
                x: self.columns.last().map_or(0, |column| column.1),
                y: used.iter().max().map_or(0, |bottom| bottom - top + 1),
            },
        }
    }
}
