//! Paints the part of a drawing that is in view.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;
use ratatui::widgets::Widget;

use super::canvas::Canvas;
use super::figure::Route;
use super::form::{self, Form, RATE_CELLS};
use super::lines::{Lines, Tone};
use super::{Area, Drawing, Graph, NodeKind, Point};
use crate::theme::glyph;
use crate::{Health, Theme, text};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Rate {
    pub calls_per_second: f32,
    pub is_failing: bool,
}

impl Rate {
    /// At most [`RATE_CELLS`] wide.
    fn text(self) -> String {
        match self.calls_per_second {
            calls if calls >= 99_500.0 => "99k/s".to_owned(),
            calls if calls >= 999.5 => format!("{:.0}k/s", (calls / 1000.0).max(1.0)),
            calls if calls >= 0.95 => format!("{calls:.0}/s"),
            calls if calls > 0.0 => format!("{:.1}/s", calls.max(0.1)),
            _ => String::new(),
        }
    }
}

pub struct GraphView<'a> {
    pub graph: &'a Graph,
    pub drawing: &'a Drawing,
    /// One for each node.
    pub health: &'a [Health],
    /// One for each edge.
    pub rates: &'a [Rate],
    pub selected: Option<usize>,
    /// The cell of the drawing at the pane's top left.
    pub origin: Point,
    pub theme: &'a Theme,
}

impl Widget for GraphView<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let area = area.intersection(buffer.area);
        let window = Area {
            x: self.origin.x,
            y: self.origin.y,
            width: area.width.into(),
            height: area.height.into(),
        };
        let mut canvas = Canvas {
            buffer,
            area,
            window,
        };
        self.lines(&mut canvas);
        (0..self.graph.nodes.len()).for_each(|node| self.node(node, &mut canvas));
        // Edges share ends, and the one that matters most must be on top.
        let mut edges: Vec<_> = (0..self.graph.edges.len()).collect();
        edges.sort_by_key(|&edge| self.tone(edge));
        for edge in edges {
            self.ends(edge, &mut canvas);
            self.label(edge, &mut canvas);
        }
        self.signposts(&mut canvas);
    }
}

impl GraphView<'_> {
    fn tone(&self, index: usize) -> Tone {
        let edge = &self.graph.edges[index];
        if self.rates[index].is_failing {
            Tone::Failing
        } else if [Some(edge.from), Some(edge.to)].contains(&self.selected) {
            Tone::Selected
        } else {
            Tone::Plain
        }
    }

    fn style(&self, tone: Tone) -> Style {
        match tone {
            Tone::Plain => self.theme.muted,
            Tone::Selected => self.theme.accent,
            Tone::Failing => self.theme.error,
        }
    }

    fn lines(&self, canvas: &mut Canvas) {
        let mut lines = Lines::new(canvas.window);
        for (index, route) in self.drawing.routes.iter().enumerate() {
            let is_weak = self.graph.edges[index].weak;
            lines.add(&route.corners, self.tone(index), is_weak);
        }
        for (Point { x, y }, glyph, tone) in lines.glyphs() {
            canvas.write(x, y, glyph, self.style(tone));
        }
    }

    fn ends(&self, index: usize, canvas: &mut Canvas) {
        let Route {
            corners, returns, ..
        } = &self.drawing.routes[index];
        let (tail, head) = (corners[0], corners[corners.len() - 1]);
        let arrow = if *returns { "▴" } else { "▶" };
        canvas.write(head.x, head.y, arrow, self.style(self.tone(index)));
        let caller = self.graph.edges[index].from;
        if self.drawing.form.has_box(self.graph.nodes[caller].kind) {
            let tee = match (*returns, self.selected == Some(caller)) {
                (false, false) => "├",
                (false, true) => "┠",
                (true, false) => "┬",
                (true, true) => "┯",
            };
            canvas.write(tail.x, tail.y, tee, self.border_style(caller));
        }
    }

    fn label(&self, index: usize, canvas: &mut Canvas) {
        let at = self.drawing.routes[index].label;
        if !canvas.is_near(at) {
            return;
        }
        let (label, rate) = (
            self.drawing.form.label(self.graph, index),
            self.rates[index],
        );
        let (cells, figure) = (text::width(&label) as i32, rate.text());
        let style = self.style(self.tone(index));
        let figure_style = match rate.is_failing {
            true => self.theme.error,
            false => self.theme.link,
        };
        let mark = if self.drawing.form == Form::Inline {
            let x = at.right() - RATE_CELLS;
            canvas.word(at.x, at.y, &label, style);
            canvas.word(x, at.y, &figure, figure_style);
            x - 1
        } else {
            let centred = |cells: i32| at.x + (at.width - cells).div_euclid(2);
            let x = centred(figure.len() as i32).max(at.x - i32::from(figure.len() > 3));
            canvas.word(centred(cells), at.y - 1, &label, style);
            canvas.word(x, at.y + 1, &figure, figure_style);
            centred(1)
        };
        if rate.is_failing {
            canvas.write(mark, at.y, glyph::ERROR, self.theme.error);
        }
    }

    fn border_style(&self, node: usize) -> Style {
        if self.selected == Some(node) {
            self.theme.accent
        } else if self.health[node] == Health::Failed {
            self.theme.error
        } else {
            self.theme.muted
        }
    }

    fn node(&self, index: usize, canvas: &mut Canvas) {
        let (node, at) = (&self.graph.nodes[index], self.drawing.nodes[index]);
        if !canvas.is_near(at) {
            return;
        }
        let (theme, form) = (self.theme, self.drawing.form);
        let is_selected = self.selected == Some(index);
        let row = at.y + at.height / 2;
        canvas.write(at.x, row, &" ".repeat(at.width as usize), Style::new());
        if form.has_box(node.kind) {
            canvas.frame(at, frame(node.kind, is_selected), self.border_style(index));
        }
        let x = at.x + form.indent(node.kind);
        if form != Form::Inline && !form.is_mark(node.kind) {
            canvas.word(x, row - 1, form::heading(node.kind), theme.muted);
        }
        let mark = match node.kind {
            NodeKind::Program => theme.health(self.health[index]),
            NodeKind::Export => Span::styled("◆", theme.link),
            NodeKind::External => Span::styled("◇", theme.link),
            NodeKind::Storage => Span::styled("▤", theme.constant),
            NodeKind::Framework => Span::styled("■", theme.constant),
        };
        let style = match (is_selected, form.has_box(node.kind)) {
            (true, true) => theme.strong,
            (true, false) => theme.selection,
            (false, _) if node.kind == NodeKind::Program => Style::new(),
            (false, _) => mark.style,
        };
        canvas.write(x, row, &mark.content, mark.style);
        if is_selected {
            canvas.write(x + 2, row, &form::name(node), style);
        } else if !form.is_mark(node.kind) {
            canvas.word(x + 2, row, &form::name(node), style);
        }
    }

    /// Counts the nodes beyond each side of the pane.
    fn signposts(&self, canvas: &mut Canvas) {
        let window = canvas.window;
        let sign = |arrow: &str, is_beyond: &dyn Fn(&Area) -> bool| {
            let count = self.drawing.nodes.iter().filter(|n| is_beyond(n)).count();
            (count > 0).then(|| format!(" {arrow}{count}"))
        };
        let middle = |node: &Area| node.y + node.height / 2;
        let signs = [
            sign("←", &|node| {
                node.x + 3 < window.x || node.right() <= window.x
            }),
            sign("↑", &|node| middle(node) < window.y),
            sign("↓", &|node| middle(node) >= window.bottom()),
            sign("→", &|node| node.right() - 1 > window.right()),
        ];
        let signs: String = signs.into_iter().flatten().collect();
        if !signs.is_empty() && window.height > 1 {
            let signs = format!(" more{signs} ");
            let x = window.right() - text::width(&signs) as i32;
            canvas.write(x, window.bottom() - 1, &signs, self.theme.muted.reversed());
        }
    }
}

/// The corners from the top left, row by row, then the level and the upright side.
fn frame(kind: NodeKind, is_selected: bool) -> [&'static str; 6] {
    match kind {
        _ if is_selected => ["┏", "┓", "┗", "┛", "━", "┃"],
        NodeKind::External => ["╭", "╮", "╰", "╯", "╌", "╎"],
        NodeKind::Storage => ["╒", "╕", "╘", "╛", "═", "│"],
        NodeKind::Framework => ["┌", "┐", "└", "┘", "─", "│"],
        NodeKind::Program | NodeKind::Export => ["╭", "╮", "╰", "╯", "─", "│"],
    }
}
