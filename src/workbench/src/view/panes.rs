//! Draws each pane in its border.

use amber_widgets::components::Components;
use amber_widgets::problems::Problems;
use amber_widgets::screen::{Frame, Pane, Tab};
use amber_widgets::text::{fit_start, put, wrap};
use amber_widgets::theme::glyph;
use amber_widgets::{Theme, inspector, padded};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;

use super::FOCUS_ACTIONS;
use crate::Workbench;

impl Workbench {
    /// Returns where the cursor is, if the pane has it.
    pub(super) fn draw_pane(
        &mut self,
        pane: Pane,
        area: Rect,
        components: &Components,
        problems: &Problems,
        buffer: &mut Buffer,
    ) -> Option<Position> {
        let (theme, inner) = (&self.settings.theme.clone(), Frame::inner(area));
        let focused = self.focus == pane && self.editor.is_none();
        let mut cursor = None;
        match pane {
            _ if inner.is_empty() => {}
            Pane::Components if components.components.is_empty() => {
                placeholder(self.why_empty(), inner, buffer, theme);
            }
            Pane::Components => components.draw(&mut self.components, inner, buffer, theme),
            Pane::Graph => self.graph.draw(inner, buffer, theme),
            Pane::Logs => cursor = self.draw_output(inner, buffer, theme),
            Pane::Traffic => self.traffic.draw(inner, buffer, theme, focused, self.now()),
            Pane::Inspect => {
                inspector::draw(&self.sections(), &mut self.inspector, inner, buffer, theme)
            }
            Pane::Problems if problems.problems.is_empty() => {
                placeholder("No problems.", inner, buffer, theme)
            }
            Pane::Problems => problems.draw(&mut self.problems, inner, buffer, theme),
        }
        self.draw_border(pane, area, focused, buffer);
        cursor
    }

    fn why_empty(&self) -> &'static str {
        if !self.run.compiled {
            "Compiling…"
        } else if self.has_unconfirmed() {
            "Nothing runs until the paths outside the project are confirmed."
        } else if self
            .run
            .problems
            .diagnostics
            .iter()
            .any(|problem| problem.is_error())
        {
            "Nothing runs until the errors are fixed. Save a fix, and it starts."
        } else if !self.run.missing.is_empty() {
            "Nothing runs until the missing inputs are given."
        } else {
            "The scenario has no programs."
        }
    }

    fn draw_output(&mut self, area: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        if self.editor.is_none() {
            self.terminals.resize(area);
        }
        if self.shows_terminal() {
            return self
                .terminals
                .draw(area, buffer, theme)
                .filter(|_| self.typing);
        }
        let banner = self.banner().filter(|_| !self.logs.is_combined());
        let rest = banner.map_or(area, |banner| banner.draw(area, buffer, theme));
        self.logs.draw(rest, buffer, theme);
        None
    }

    fn draw_border(&mut self, pane: Pane, area: Rect, focused: bool, buffer: &mut Buffer) {
        let shares = self.places.regions.tabbed && Pane::TABS.contains(&pane) && area.width >= 44;
        let panes: &[Pane] = if shares { &Pane::TABS } else { &[pane] };
        let action = |pane: &Pane| FOCUS_ACTIONS[*pane as usize];
        let tab = |tab: &Pane| Tab {
            key: self.key(action(tab)),
            title: tab.title().into(),
            active: *tab == pane,
        };
        let tabs: Vec<Tab> = panes.iter().map(tab).collect();
        let frame = Frame {
            tabs: &tabs,
            caption: &self.caption(pane),
            focused,
        };
        let titles = frame.draw(area, buffer, &self.settings.theme);
        if self.editor.is_none() && !self.typing {
            self.places
                .buttons
                .extend(titles.into_iter().zip(panes.iter().map(action)));
        }
    }

    fn caption(&self, pane: Pane) -> String {
        let selected = self.selected.as_deref().unwrap_or_default();
        let separator = glyph::SEPARATOR;
        match pane {
            Pane::Components if self.components.overflows() => {
                format!(
                    "{}/{}",
                    self.components.selected + 1,
                    self.run.monikers().count()
                )
            }
            Pane::Components | Pane::Graph => String::new(),
            Pane::Logs if self.typing => format!("{selected}{separator}typing"),
            Pane::Logs => self.logs.caption(),
            Pane::Traffic => self.traffic.caption(),
            Pane::Inspect if self.inspector_filter.is_empty() => selected.to_owned(),
            Pane::Inspect => format!("{selected}{separator}filter: {}", self.inspector_filter),
            Pane::Problems => self.problems_caption().to_owned(),
        }
    }

    pub(super) fn draw_editor(&mut self, buffer: &mut Buffer) -> Option<Position> {
        let (area, underlines) = (self.places.regions.editor?, self.underlines());
        let (editor, theme) = (self.editor.as_mut()?, &self.settings.theme);
        let name = fit_start(
            &self.run.short_path(editor.path()),
            usize::from(area.width / 2),
        );
        let tabs = [Tab {
            key: String::new(),
            title: format!("Edit {name}"),
            active: true,
        }];
        let (row, column) = editor.area.cursor();
        let unsaved = if editor.is_modified() {
            " · unsaved"
        } else {
            ""
        };
        let caption = format!("{}:{}{unsaved}", row + 1, column + 1);
        Frame {
            tabs: &tabs,
            caption: &caption,
            focused: true,
        }
        .draw(area, buffer, theme);
        editor
            .viewport
            .draw(&editor.area, &underlines, Frame::inner(area), buffer, theme)
    }
}

fn placeholder(text: &str, area: Rect, buffer: &mut Buffer, theme: &Theme) {
    let area = padded(area);
    for (row, line) in wrap(text, area.width.into()).into_iter().enumerate() {
        put(buffer, area, row, &Line::styled(line, theme.muted));
    }
}
