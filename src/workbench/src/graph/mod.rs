//! The graph pane: keeps the layout, follows the selection and pans.

mod model;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use amber_control::{Event, State};
use amber_keymaps::Action;
use amber_widgets::graph::{Area, Drawing, GraphView, Layouts, Point, Rate};
use amber_widgets::{Theme, text};
use crossterm::event::{KeyModifiers, MouseButton, MouseEvent, MouseEventKind};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::Widget;

use self::model::Model;
pub(super) use self::model::short_name;
use super::effect::Effect;
use super::health::health;

/// One step of panning.
const STEP: Point = Point { x: 8, y: 3 };
/// The least that stays in view around the selected node, so that its edges can be read.
const MARGIN_AROUND: Point = Point { x: 16, y: 2 };

pub struct GraphPane {
    model: Model,
    layouts: Layouts,
    /// Made from `layouts` for the size of `area`.
    drawing: Drawing,
    area: Rect,
    states: BTreeMap<String, State>,
    rates: BTreeMap<String, Rate>,
    selected: Option<String>,
    origin: Point,
    /// The cell of the drawing where the drag began.
    drag_origin: Option<Point>,
}

impl Default for GraphPane {
    fn default() -> Self {
        let model = Model::default();
        let layouts = Layouts::new(&model.graph);
        Self {
            drawing: layouts.fit(Rect::ZERO.as_size()),
            model,
            layouts,
            area: Rect::ZERO,
            states: BTreeMap::new(),
            rates: BTreeMap::new(),
            selected: None,
            origin: Point::default(),
            drag_origin: None,
        }
    }
}

impl GraphPane {
    /// Returns whether the pane must be drawn again.
    pub fn apply(&mut self, event: &Event) -> bool {
        match event {
            Event::Topology(topology) => self.replace(Model::new(topology)),
            Event::Status { moniker, status } => {
                self.states.insert(moniker.clone(), status.state.clone());
            }
            Event::Rates(rates) => {
                self.rates.clear();
                for rate in rates {
                    let shown = Rate {
                        calls_per_second: rate.calls_per_second,
                        is_failing: rate.errors_per_second > 0.0,
                    };
                    self.rates.insert(rate.edge.clone(), shown);
                }
            }
            _ => return false,
        }
        true
    }

    fn replace(&mut self, model: Model) {
        if model != self.model {
            (self.states).retain(|moniker, _| model.node_of(moniker).is_some());
            self.layouts = Layouts::new(&model.graph);
            self.model = model;
            self.refit();
        }
    }

    pub fn select(&mut self, moniker: Option<&str>) {
        if self.selected.as_deref() != moniker {
            self.selected = moniker.map(str::to_owned);
            self.reveal_selection();
        }
    }

    /// The height that the whole drawing needs in its preferred layout.
    pub fn wanted_height(&self, width: u16) -> u16 {
        u16::try_from(self.layouts.height_at(width).max(1)).unwrap_or(u16::MAX)
    }

    pub fn act(&mut self, action: Action) -> Option<Effect> {
        let page = (i32::from(self.area.height) - 1).max(1);
        let (x, y) = match action {
            Action::Left => return self.step(-1, 0),
            Action::Right => return self.step(1, 0),
            Action::Up => return self.step(0, -1),
            Action::Down => return self.step(0, 1),
            Action::PanLeft => (-STEP.x, 0),
            Action::PanRight => (STEP.x, 0),
            Action::PanUp => (0, -STEP.y),
            Action::PanDown => (0, STEP.y),
            Action::PageUp => (0, -page),
            Action::PageDown => (0, page),
            Action::Top => (-self.drawing.size.x, -self.drawing.size.y),
            Action::Bottom => (0, self.drawing.size.y),
            _ => return None,
        };
        self.pan(x, y);
        None
    }

    pub fn mouse(&mut self, event: MouseEvent) -> Option<Effect> {
        let point = Point {
            x: self.origin.x + i32::from(event.column) - i32::from(self.area.x),
            y: self.origin.y + i32::from(event.row) - i32::from(self.area.y),
        };
        let is_sideways = event.modifiers.contains(KeyModifiers::SHIFT)
            || self.drawing.size.y <= self.area.height.into();
        match event.kind {
            MouseEventKind::Down(MouseButton::Left) => {
                let node = self.drawing.nodes.iter().position(|n| n.contains(point));
                let moniker = node.and_then(|node| self.model.monikers[node].clone());
                self.drag_origin = moniker.is_none().then_some(point);
                return moniker.map(Effect::Select);
            }
            MouseEventKind::Drag(MouseButton::Left) => {
                let drag_origin = self.drag_origin?;
                self.pan(drag_origin.x - point.x, drag_origin.y - point.y);
            }
            MouseEventKind::Up(_) => self.drag_origin = None,
            MouseEventKind::ScrollUp if !is_sideways => self.pan(0, -STEP.y),
            MouseEventKind::ScrollDown if !is_sideways => self.pan(0, STEP.y),
            MouseEventKind::ScrollUp | MouseEventKind::ScrollLeft => self.pan(-STEP.x, 0),
            MouseEventKind::ScrollDown | MouseEventKind::ScrollRight => self.pan(STEP.x, 0),
            _ => {}
        }
        None
    }

    pub fn draw(&mut self, area: Rect, buffer: &mut Buffer, theme: &Theme) {
        if std::mem::replace(&mut self.area, area).as_size() != area.as_size() {
            self.refit();
        }
        if self.model.graph.nodes.is_empty() {
            let line = Line::styled(" No programs to draw.", theme.muted);
            return text::put(buffer, area, 0, &line);
        }
        let health = self.model.monikers.iter().map(|moniker| {
            let state = moniker.as_ref().and_then(|m| self.states.get(m));
            state.map(health).unwrap_or_default()
        });
        let rates = self.model.edge_ids.iter().map(|id| self.rates.get(id));
        let rates = rates.map(|rate| rate.copied().unwrap_or_default());
        let view = GraphView {
            graph: &self.model.graph,
            drawing: &self.drawing,
            health: &health.collect::<Vec<_>>(),
            rates: &rates.collect::<Vec<_>>(),
            selected: self.selected_node(),
            origin: self.origin,
            theme,
        };
        view.render(area, buffer);
    }

    fn selected_node(&self) -> Option<usize> {
        self.model.node_of(self.selected.as_deref()?)
    }

    fn refit(&mut self) {
        self.drawing = self.layouts.fit(self.area.as_size());
        self.origin = Point::default();
        self.reveal_selection();
    }

    /// Selects the nearest program in a direction, or pans if there is none.
    /// For left and right, a program that shares an edge is preferred.
    fn step(&mut self, x: i32, y: i32) -> Option<Effect> {
        let current = self.selected_node()?;
        let from = self.drawing.nodes[current];
        let neighbours: Vec<_> = self.model.neighbours(current).collect();
        let programs = self.model.monikers.iter().zip(&self.drawing.nodes);
        let candidates = programs.enumerate().filter_map(|(node, (moniker, to))| {
            let (across, down) = (to.x - from.x, to.y - from.y);
            let distance = match x {
                0 => (false, 3 * across.abs() + down.abs()),
                _ => (!neighbours.contains(&node), across.abs() + 3 * down.abs()),
            };
            let is_other = *moniker != self.selected;
            (is_other && across * x + down * y > 0).then_some((distance, moniker.as_ref()?))
        });
        let nearest = candidates.min().map(|(_, moniker)| moniker.clone());
        if nearest.is_none() {
            self.pan(x * STEP.x, y * STEP.y);
        }
        nearest.map(Effect::Select)
    }

    fn reveal_selection(&mut self) {
        let node = self.selected_node().map(|node| self.drawing.nodes[node]);
        let Area {
            x,
            y,
            width,
            height,
        } = node.unwrap_or_default();
        let reveal = |origin: i32, room: u16, start: i32, length: i32, margin: i32| {
            let spare = i32::from(room) - length;
            let margin = margin.max(spare / 4).min(spare / 2).max(0);
            origin.max(start - spare + margin).min(start - margin)
        };
        self.origin = Point {
            x: reveal(self.origin.x, self.area.width, x, width, MARGIN_AROUND.x),
            y: reveal(self.origin.y, self.area.height, y, height, MARGIN_AROUND.y),
        };
        self.pan(0, 0);
    }

    /// A drawing that fits is centred instead.
    fn pan(&mut self, x: i32, y: i32) {
        let limit = |origin: i32, length: i32, room: u16| match length - i32::from(room) {
            excess if excess > 0 => origin.clamp(0, excess),
            excess => excess / 2,
        };
        let size = self.drawing.size;
        // The last row may be taken by the count of what is out of view.
        let overflows = size.x > self.area.width.into() || size.y > self.area.height.into();
        let height = size.y + i32::from(overflows);
        self.origin = Point {
            x: limit(self.origin.x + x, size.x, self.area.width),
            y: limit(self.origin.y + y, height, self.area.height),
        };
    }
}
