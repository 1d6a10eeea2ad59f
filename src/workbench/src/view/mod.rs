//! Turns the state into a frame.

mod bars;
mod components;
mod hints;
mod inspect;
mod panes;
mod problems;

use std::time::SystemTime;

use amber_keymaps::{Action, Mode};
use amber_widgets::components::Components;
use amber_widgets::problems::Problems;
use amber_widgets::screen::{Needs, Pane, Regions};
use amber_widgets::{Health, Theme};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::Workbench;
use super::layers::Layer;
pub use inspect::plain_text;

/// The rows of output that stay in view above the cause of a failure.
const LAST_LINES: u16 = 3;

/// In the order of [`Pane::ALL`].
pub const FOCUS_ACTIONS: [Action; 6] = [
    Action::FocusComponents,
    Action::FocusGraph,
    Action::FocusLogs,
    Action::FocusTraffic,
    Action::FocusInspect,
    Action::FocusProblems,
];

/// Where things were in the last frame.
#[derive(Default)]
pub struct Places {
    pub regions: Regions,
    /// Titles and hints, which a click presses.
    pub buttons: Vec<(Rect, Action)>,
    pub exports: Vec<Rect>,
    /// When time alone makes that frame wrong.
    pub expires: Option<SystemTime>,
}

impl Workbench {
    /// Returns where the cursor goes, if it is to be seen.
    pub(super) fn draw(&mut self, buffer: &mut Buffer) -> Option<Position> {
        let theme = self.settings.theme;
        self.places.buttons.clear();
        self.select_problem_at_cursor();
        let (body, key_bar) = self.draw_bars(buffer);
        let mut cursor = self.draw_body(body, buffer);
        if self.layer.is_some() {
            self.places.buttons.clear();
            cursor = self.draw_layer(body, buffer, &theme);
        }
        let prompt = self.draw_key_bar(key_bar, buffer);
        theme.adapt(buffer);
        let expiries = [self.notices.expires(self.now()), self.next_uptime_change()];
        (self.places.expires, self.stale) = (expiries.into_iter().flatten().min(), false);
        prompt.or(cursor)
    }

    fn draw_body(&mut self, body: Rect, buffer: &mut Buffer) -> Option<Position> {
        let has_focus = |pane| self.focus == pane && self.editor.is_none();
        let (rows, problems) = (self.component_rows(), self.problem_rows());
        let components = Components {
            components: &rows,
            focused: has_focus(Pane::Components),
        };
        let problems = Problems {
            problems: &problems,
            focused: has_focus(Pane::Problems),
        };
        let (theme, banner) = (&self.settings.theme, self.banner());
        let cause = banner.filter(|banner| banner.health == Health::Failed);
        let least_problem_rows = u16::from(problems.focused || self.editor.is_some());
        let columns = body.width.saturating_sub(2);
        let needs = Needs {
            focus: self.focus,
            tab: self.tab,
            zoomed: self.zoomed,
            editing: self.editor.is_some(),
            sidebar_columns: components.wanted_width(),
            component_rows: components.wanted_height(),
            problem_rows: &|most| {
                problems
                    .wanted_height(columns, most, theme)
                    .max(least_problem_rows)
            },
            log_rows: &|columns| {
                cause
                    .as_ref()
                    .map_or(0, |cause| cause.height(columns, theme))
                    .saturating_add(LAST_LINES)
            },
            graph_rows: &|columns| self.graph.wanted_height(columns),
        };
        self.places.regions = Regions::new(body, needs, &self.sizes);
        let mut cursor = None;
        for (pane, area) in self.places.regions.panes.clone() {
            cursor = cursor.or(self.draw_pane(pane, area, &components, &problems, buffer));
        }
        self.draw_editor(buffer).or(cursor)
    }

    fn draw_layer(&mut self, body: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        match self.layer.as_mut()? {
            Layer::Help(help) => help.draw(body, buffer, theme),
            Layer::Question(question, _) => question.draw(body, buffer, theme),
            Layer::Palette(palette) => return palette.picker.draw(body, buffer, theme),
            Layer::Form(form) => return form.draw(body, buffer, theme),
            Layer::Prompt(..) => {}
        }
        None
    }

    /// The key for `action` among the panes.
    fn key(&self, action: Action) -> String {
        self.settings.key(Mode::Browse, action)
    }
}
