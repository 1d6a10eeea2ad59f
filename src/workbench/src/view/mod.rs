//! Turns the state into a frame.

mod bars;
mod components;
mod hints;
mod inspect;
mod panes;
mod problems;

use amber_keymaps::Action;
use amber_widgets::Health;
use amber_widgets::components::Components;
use amber_widgets::problems::Problems;
use amber_widgets::screen::{Needs, Pane, Regions};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::Workbench;
pub use inspect::{plain_text, sections};
pub use panes::Panes;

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

impl Workbench {
    /// Returns where the cursor goes, if it is to be seen.
    pub(super) fn draw(&mut self, buffer: &mut Buffer) -> Option<Position> {
        let theme = self.cx.settings.theme;
        if let Some(editor) = &self.editor {
            let selected = &mut self.panes.problems.selected;
            *selected = editor.problem_at_cursor(&self.cx, *selected);
        }
        let (body, key_bar, exports) = bars::draw_bars(self, buffer);
        self.layout.exports = exports;
        let mut cursor = self.draw_body(body, buffer);
        if self.layers.top.is_some() {
            self.layout.buttons.clear();
            cursor = self.layers.draw(body, buffer, &theme);
        }
        let (buttons, prompt) = bars::draw_key_bar(self, key_bar, buffer);
        self.layout.buttons.extend(buttons);
        theme.adapt(buffer);
        let expiries = [
            self.notices.expires(self.cx.now()),
            components::next_uptime_change(&self.cx),
        ];
        self.expires = expiries.into_iter().flatten().min();
        self.stale = false;
        prompt.or(cursor)
    }

    fn draw_body(&mut self, body: Rect, buffer: &mut Buffer) -> Option<Position> {
        let has_focus = |pane| self.layout.focus == pane && self.editor.is_none();
        let rows = components::component_rows(&self.cx);
        let problems = problems::problem_rows(&self.cx, self.editor.as_ref());
        let components = Components {
            components: &rows,
            focused: has_focus(Pane::Components),
        };
        let problems = Problems {
            problems: &problems,
            focused: has_focus(Pane::Problems),
        };
        let (theme, banner) = (&self.cx.settings.theme, components::banner(&self.cx));
        let cause = banner.filter(|banner| banner.health == Health::Failed);
        let least_problem_rows = u16::from(problems.focused || self.editor.is_some());
        let columns = body.width.saturating_sub(2);
        let needs = Needs {
            focus: self.layout.focus,
            tab: self.layout.tab,
            zoomed: self.layout.zoomed,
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
            graph_rows: &|columns| self.panes.graph.wanted_height(columns),
        };
        self.layout.regions = Regions::new(body, needs, &self.layout.sizes);
        let input = panes::DrawInput {
            cx: &self.cx,
            layout: &self.layout,
            editor: self.editor.as_ref(),
            components,
            problems,
        };
        let (mut cursor, mut buttons) = (None, Vec::new());
        for &(pane, area) in &self.layout.regions.panes {
            cursor = cursor.or(self.panes.draw(pane, area, &input, &mut buttons, buffer));
        }
        self.layout.buttons = buttons;
        match (&mut self.editor, self.layout.regions.editor) {
            (Some(editor), Some(area)) => {
                panes::draw_editor(editor, area, &self.cx, buffer).or(cursor)
            }
            _ => cursor,
        }
    }
}
