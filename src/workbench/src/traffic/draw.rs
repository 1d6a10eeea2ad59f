//! Gathers what the traffic widgets draw.

use std::time::SystemTime;

use amber_control::Exchange;
use amber_widgets::logs::Footer;
use amber_widgets::theme::glyph;
use amber_widgets::traffic::{Call, CallTable, EdgeTab, EdgeTabs, Progress};
use amber_widgets::{Theme, text};
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;

use super::TrafficPane;
use super::journal::{CallEntry, progress, route};
use crate::wording::{counted, number};

/// From this width on, times show unless they are turned off.
const WIDE: u16 = 100;

impl TrafficPane {
    /// For the pane's title.
    pub fn caption(&self) -> String {
        let subject = self.program().unwrap_or("all").to_owned();
        let filter = self.journal.query().filter_caption();
        let parts: Vec<_> = [subject].into_iter().chain(filter).collect();
        parts.join(glyph::SEPARATOR)
    }

    pub fn draw(
        &mut self,
        area: Rect,
        buffer: &mut Buffer,
        theme: &Theme,
        is_focused: bool,
        now: SystemTime,
    ) {
        let area = area.intersection(buffer.area);
        if let Some(detail) = &mut self.detail {
            detail.prepare(area, self.journal.query(), &self.clock, theme);
            return detail.draw(area, buffer, self.journal.query(), theme);
        }
        let (tabs, notes) = (self.tabs(), &self.notes());
        let row_if = |is_wanted: bool| Constraint::Length((is_wanted && area.height > 2).into());
        let rows = [
            row_if(tabs.len() > 1),
            Constraint::Fill(1),
            row_if(!notes.is_empty()),
        ];
        let [header, table, footer] = Layout::vertical(rows).areas(area);
        let edge_tabs = EdgeTabs {
            tabs: &tabs,
            selected: self.tab(),
            theme,
        };
        self.tab_places = edge_tabs.draw(header, buffer);
        Footer { notes, theme }.render(footer, buffer);
        self.table = table;
        self.keep_cursor_in_view();

        let calls = self.calls();
        if calls.is_empty() {
            let reason = match self.journal.query().filter() {
                Some(_) => " No call passes the filter.",
                None => " No HTTP calls recorded yet.",
            };
            return text::put(buffer, table, 0, &Line::styled(reason, theme.muted));
        }
        let top = self.top_row(&calls);
        let in_view = calls[top..].iter().take(table.height.into());
        let rows: Vec<_> = in_view.map(|call| self.row(&call.exchange, now)).collect();
        let routes = tabs.iter().skip(1).map(|tab| text::width(&tab.name));
        let view = CallTable {
            calls: &rows,
            selected: self.cursor_row(&calls).checked_sub(top),
            is_focused,
            shows_time: (area.width >= WIDE) != self.flips_time,
            route_width: routes.max().filter(|_| self.tab() == 0).unwrap_or(0),
            highlight: &|text| self.journal.query().highlights(text),
            theme,
        };
        view.render(table, buffer);
    }

    fn row<'a>(&self, exchange: &'a Exchange, now: SystemTime) -> Call<'a> {
        let so_far = || now.duration_since(exchange.started).unwrap_or_default();
        let latest_event = exchange.stream.last().map(|event| &event.summary);
        let outcome = exchange.error.as_ref().or(exchange.outcome.as_ref());
        Call {
            time: self.clock.time_of_day(exchange.started),
            route: route(&exchange.caller, &exchange.provider),
            progress: progress(exchange),
            status: exchange.status,
            duration: exchange.duration.unwrap_or_else(so_far),
            summary: &exchange.summary,
            outcome: outcome.or(latest_event).map(String::as_str),
        }
    }

    /// All edges together, then each.
    fn tabs(&self) -> Vec<EdgeTab> {
        let has_failed = |entry: &&CallEntry| progress(&entry.exchange) == Progress::Failed;
        let each = self.edges().map(|(_, edge)| {
            let shown = || edge.calls.values().filter(|entry| entry.is_shown);
            EdgeTab {
                name: route(&edge.caller, &edge.provider),
                calls: shown().count(),
                failures: shown().filter(has_failed).count(),
            }
        });
        let each: Vec<_> = each.collect();
        let all = EdgeTab {
            name: "all".to_owned(),
            calls: each.iter().map(|tab| tab.calls).sum(),
            failures: each.iter().map(|tab| tab.failures).sum(),
        };
        [all].into_iter().chain(each).collect()
    }

    fn notes(&self) -> Vec<String> {
        let calls = self.calls();
        let cursor = self.cursor_row(&calls);
        let found = |calls: &[&CallEntry]| calls.iter().filter(|call| call.is_found).count() as u64;
        let is_on_match = calls.get(cursor).is_some_and(|call| call.is_found);
        let current = is_on_match.then(|| found(&calls[..=cursor]));
        let below = calls.len().saturating_sub(cursor + 1) as u64;
        let (shed, forgotten) = (self.journal.shed, self.journal.forgotten);
        let notes = [
            self.journal.query().search_note(current, found(&calls)),
            self.cursor.map(|_| match below {
                0 => "not following".to_owned(),
                _ => format!("↓ {}", counted(below, "newer call")),
            }),
            (shed > 0).then(|| format!("{} shed under load", number(shed))),
            (forgotten > 0).then(|| format!("{} older dropped", number(forgotten))),
        ];
        notes.into_iter().flatten().collect()
    }
}
