//! Gathers what the log widgets draw.

use amber_widgets::logs::{Footer, Format, LogLine, LogView, Matches, PanelTitle};
use amber_widgets::theme::glyph;
use amber_widgets::{Theme, text};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::widgets::Widget;

use super::LogsPane;
use super::block::{Kind, time_of};
use super::history::LineFilter;
use super::panels::{Arrangement, Panel};
use super::viewport::{Page, Viewport};
use super::walk::{Line, LineSource, after};
use crate::wording::counted;

impl LogsPane {
    /// For the pane's title.
    pub fn caption(&self) -> String {
        let subject = match (self.arrangement, self.pinned.len()) {
            (Arrangement::Single, _) => self.selected.as_deref().map(str::to_owned),
            (Arrangement::Merged, 0) => Some("all".to_owned()),
            (Arrangement::Merged, pinned) => Some(format!("{pinned} pinned")),
            (Arrangement::Split, _) => Some("split".to_owned()),
        };
        let parts = [subject, self.store.query().filter_caption()];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        parts.join(glyph::SEPARATOR)
    }

    pub fn draw(&mut self, area: Rect, buffer: &mut Buffer, theme: &Theme) {
        self.area = area.intersection(buffer.area);
        for panel in self.panels() {
            if let Some(owner) = &panel.owner {
                let title = PanelTitle {
                    name: owner,
                    series: self.series(owner),
                    is_selected: panel.owner == self.selected,
                    theme,
                };
                title.render(panel.title, buffer);
            }
            if panel.body.x > self.area.x {
                for y in panel.title.y..panel.body.bottom() {
                    let rule = if y == panel.title.y { "┬" } else { "│" };
                    buffer.set_string(panel.body.x - 1, y, rule, theme.muted);
                }
            }
            self.draw_panel(&panel, buffer, theme);
        }
    }

    fn draw_panel(&self, panel: &Panel, buffer: &mut Buffer, theme: &Theme) {
        let viewport = self.viewport(panel);
        let page = viewport.page();
        let height = viewport.height as u16;
        let body = Rect {
            height,
            ..panel.body
        };
        if let Some(footer) = panel.body.rows().nth(viewport.height) {
            let notes = &self.notes(panel, &page);
            Footer { notes, theme }.render(footer, buffer);
        }
        if page.lines.is_empty() {
            let reason = match self.store.query().filter() {
                Some(_) => " No line passes the filter.",
                None => " No output yet.",
            };
            let line = ratatui::text::Line::styled(reason, theme.muted);
            return text::put(buffer, body, 0, &line);
        }
        let lines: Vec<_> = page.lines.into_iter().map(|l| self.styled(l)).collect();
        let view = LogView {
            lines: &lines,
            hidden_rows: page.hidden_rows,
            format: viewport.format,
            theme,
        };
        view.render(body, buffer);
    }

    pub(super) fn lines<'a>(&'a self, panel: &'a Panel, want: LineFilter) -> LineSource<'a> {
        LineSource {
            store: &self.store,
            programs: &panel.programs,
            want,
        }
    }

    pub(super) fn viewport<'a>(&'a self, panel: &'a Panel) -> Viewport<'a> {
        let top = self.tops.get(&panel.owner).cloned();
        let has_notes = top.is_some()
            || self.save.is_some()
            || self.store.query().search.is_some()
            || self.store.is_stale(&panel.programs)
            || self.store.dropped_lines(&panel.programs) > 0;
        let sources = panel.programs.iter().filter(|_| panel.owner.is_none());
        let height = usize::from(panel.body.height);
        Viewport {
            lines: self.lines(panel, LineFilter::Shown),
            format: Format {
                width: panel.body.width,
                wraps: !self.is_unwrapped,
                shift: self.shift,
                shows_time: self.shows_time,
                source_width: sources.map(|name| text::width(name)).max().unwrap_or(0),
            },
            height: height - usize::from(has_notes && height > 1),
            top,
        }
    }

    fn notes(&self, panel: &Panel, page: &Page) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some(save) = &self.save {
            notes.push(format!("saving {}", counted(save.transcript.lines, "line")));
        }
        if self.store.is_stale(&panel.programs) {
            notes.push("searching…".to_owned());
        } else {
            let found = self.lines(panel, LineFilter::Found);
            let current = self.current_match.as_ref();
            let current = current.filter(|place| panel.programs.contains(&place.program));
            let current = current.map(|place| found.count(..=place));
            notes.extend(self.store.query().search_note(current, found.count(..)));
        }
        if self.tops.contains_key(&panel.owner) {
            let shown = self.lines(panel, LineFilter::Shown);
            let below = page.lines.last().map(|l| shown.count(after(&l.place)));
            notes.push(match below.unwrap_or(0) {
                0 => "not following".to_owned(),
                below => format!("↓ {}", counted(below, "newer line")),
            });
        }
        let dropped = self.store.dropped_lines(&panel.programs);
        if dropped > 0 {
            let cause = self.store.disk.error().map(|kind| format!(" ({kind})"));
            let (lines, cause) = (counted(dropped, "line"), cause.unwrap_or_default());
            notes.push(format!("{lines} dropped{cause}"));
        }
        notes
    }

    fn series(&self, moniker: &str) -> usize {
        let place = self.programs.binary_search_by(|m| (**m).cmp(moniker));
        place.unwrap_or_else(|gap| gap)
    }

    fn styled(&self, Line { place, kind, text }: Line) -> LogLine {
        LogLine {
            time: if self.shows_time {
                self.clock.time_of_day(time_of(place.stamp))
            } else {
                String::new()
            },
            source: place.program.to_string(),
            series: self.series(&place.program),
            is_marker: kind == Kind::Marker,
            is_selected: self.selected_lines().is_some_and(|range| {
                let is_same_panel = self.arrangement != Arrangement::Split
                    || range.start().program == place.program;
                is_same_panel && range.contains(&place)
            }),
            matches: Matches {
                ranges: self.store.query().highlights(&text.text),
                is_current: self.current_match.as_ref() == Some(&place),
            },
            text,
        }
    }
}
