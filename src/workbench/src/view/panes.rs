//! The panes' state, and the drawing of each in its border.

use amber_control::{Event, State};
use amber_keymaps::Action;
use amber_widgets::components::Components;
use amber_widgets::problems::Problems;
use amber_widgets::screen::{Frame, Pane, Tab};
use amber_widgets::text::{fit_start, put, wrap};
use amber_widgets::theme::glyph;
use amber_widgets::{List, Scroll, Theme, inspector, padded};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;

use super::components::banner;
use super::problems::underlines;
use super::{FOCUS_ACTIONS, sections};
use crate::context::Context;
use crate::editor::Editor;
use crate::graph::GraphPane;
use crate::layout::Layout;
use crate::logs::LogsPane;
use crate::terminal::Terminals;
use crate::traffic::TrafficPane;

#[derive(Default)]
pub struct Panes {
    pub components: List,
    pub graph: GraphPane,
    pub logs: LogsPane,
    pub terminals: Terminals,
    pub traffic: TrafficPane,
    pub inspector: Scroll,
    pub inspector_filter: String,
    pub problems: List,
}

/// What the panes are drawn from, besides their own state.
pub struct DrawInput<'a> {
    pub cx: &'a Context,
    pub layout: &'a Layout,
    pub editor: Option<&'a Editor>,
    pub components: Components<'a>,
    pub problems: Problems<'a>,
}

impl Panes {
    /// Returns whether a pane that is on screen has changed.
    pub fn apply(&mut self, event: &Event, layout: &Layout) -> bool {
        let changes = [
            (Pane::Graph, self.graph.apply(event)),
            (Pane::Logs, self.logs.apply(event)),
            (Pane::Logs, self.terminals.apply(event)),
            (Pane::Traffic, self.traffic.apply(event)),
        ];
        (changes.iter()).any(|&(pane, changed)| changed && layout.shows(pane))
    }

    /// Call it before `cx` has the new selection.
    pub fn select(&mut self, moniker: Option<&str>, cx: &Context) {
        if moniker != cx.selected.as_deref() {
            self.inspector = Scroll::default();
        }
        let index = cx.run.monikers().position(|m| Some(m) == moniker);
        self.components.selected = index.unwrap_or(0);
        self.graph.select(moniker);
        self.logs.select(moniker);
        self.terminals.select(moniker);
        self.traffic.select(moniker);
    }

    /// Whether the selected program's terminal replaces its logs, as it does while that runs.
    pub fn shows_terminal(&self, cx: &Context) -> bool {
        let is_alive = matches!(
            cx.selected.as_deref().map(|moniker| cx.run.state(moniker)),
            Some(State::Starting { .. } | State::Running | State::Paused | State::Stopping)
        );
        is_alive && self.terminals.shows() && !self.logs.is_combined() && !self.logs.has_query()
    }

    /// Adds its titles to `buttons`. Returns where the cursor is, if the pane has it.
    pub(super) fn draw(
        &mut self,
        pane: Pane,
        area: Rect,
        input: &DrawInput,
        buttons: &mut Vec<(Rect, Action)>,
        buffer: &mut Buffer,
    ) -> Option<Position> {
        let DrawInput {
            cx,
            layout,
            editor,
            components,
            problems,
        } = input;
        let (theme, inner) = (&cx.settings.theme, Frame::inner(area));
        let focused = layout.focus == pane && editor.is_none();
        let mut cursor = None;
        match pane {
            _ if inner.is_empty() => {}
            Pane::Components if components.components.is_empty() => {
                placeholder(why_empty(cx), inner, buffer, theme);
            }
            Pane::Components => components.draw(&mut self.components, inner, buffer, theme),
            Pane::Graph => self.graph.draw(inner, buffer, theme),
            Pane::Logs => cursor = self.draw_output(inner, input, buffer),
            Pane::Traffic => self.traffic.draw(inner, buffer, theme, focused, cx.now()),
            Pane::Inspect => inspector::draw(
                &sections(cx, &self.inspector_filter),
                &mut self.inspector,
                inner,
                buffer,
                theme,
            ),
            Pane::Problems if problems.problems.is_empty() => {
                placeholder("No problems.", inner, buffer, theme)
            }
            Pane::Problems => problems.draw(&mut self.problems, inner, buffer, theme),
        }

        let shares = layout.regions.tabbed && Pane::TABS.contains(&pane) && area.width >= 44;
        let panes: &[Pane] = if shares { &Pane::TABS } else { &[pane] };
        let action = |pane: &Pane| FOCUS_ACTIONS[*pane as usize];
        let tab = |tab: &Pane| Tab {
            key: cx.key(action(tab)),
            title: tab.title().into(),
            active: *tab == pane,
        };
        let tabs: Vec<Tab> = panes.iter().map(tab).collect();
        let frame = Frame {
            tabs: &tabs,
            caption: &self.caption(pane, input),
            focused,
        };
        let titles = frame.draw(area, buffer, theme);
        if editor.is_none() && !cx.typing {
            buttons.extend(titles.into_iter().zip(panes.iter().map(action)));
        }
        cursor
    }

    fn draw_output(
        &mut self,
        area: Rect,
        input: &DrawInput,
        buffer: &mut Buffer,
    ) -> Option<Position> {
        let (cx, theme) = (input.cx, &input.cx.settings.theme);
        if input.editor.is_none() {
            self.terminals.resize(area);
        }
        if self.shows_terminal(cx) && input.editor.is_none() {
            return self
                .terminals
                .draw(area, buffer, theme)
                .filter(|_| cx.typing);
        }
        let banner = banner(cx).filter(|_| !self.logs.is_combined());
        let rest = banner.map_or(area, |banner| banner.draw(area, buffer, theme));
        self.logs.draw(rest, buffer, theme);
        None
    }

    fn caption(&self, pane: Pane, input: &DrawInput) -> String {
        let cx = input.cx;
        let selected = cx.selected.as_deref().unwrap_or_default();
        let separator = glyph::SEPARATOR;
        match pane {
            Pane::Components if self.components.overflows() => {
                format!(
                    "{}/{}",
                    self.components.selected + 1,
                    cx.run.monikers().count()
                )
            }
            Pane::Components | Pane::Graph => String::new(),
            Pane::Logs if cx.typing => format!("{selected}{separator}typing"),
            Pane::Logs => self.logs.caption(),
            Pane::Traffic => self.traffic.caption(),
            Pane::Inspect if self.inspector_filter.is_empty() => selected.to_owned(),
            Pane::Inspect => format!("{selected}{separator}filter: {}", self.inspector_filter),
            Pane::Problems if input.editor.is_some_and(Editor::is_modified) => {
                "· with your changes".into()
            }
            Pane::Problems if cx.run.problems.running_last_good => {
                "· still running the last good version".into()
            }
            Pane::Problems => String::new(),
        }
    }
}

pub(super) fn draw_editor(
    editor: &mut Editor,
    area: Rect,
    cx: &Context,
    buffer: &mut Buffer,
) -> Option<Position> {
    let (underlines, theme) = (underlines(cx, editor), &cx.settings.theme);
    let name = fit_start(
        &cx.run.short_path(editor.path()),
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

fn why_empty(cx: &Context) -> &'static str {
    if !cx.run.compiled {
        "Compiling…"
    } else if cx.has_unconfirmed() {
        "Nothing runs until the paths outside the project are confirmed."
    } else if cx.run.problems.diagnostics.iter().any(|d| d.is_error()) {
        "Nothing runs until the errors are fixed. Save a fix, and it starts."
    } else if !cx.run.missing.is_empty() {
        "Nothing runs until the missing inputs are given."
    } else {
        "The scenario has no programs."
    }
}

fn placeholder(text: &str, area: Rect, buffer: &mut Buffer, theme: &Theme) {
    let area = padded(area);
    for (row, line) in wrap(text, area.width.into()).into_iter().enumerate() {
        put(buffer, area, row, &Line::styled(line, theme.muted));
    }
}
