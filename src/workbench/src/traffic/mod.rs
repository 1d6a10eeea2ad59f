//! The traffic pane: the calls on the selected program's edges, or on all.

mod detail;
mod draw;
mod journal;
#[cfg(test)]
mod tests;

use amber_control::Event;
use amber_keymaps::Action;
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::{Position, Rect};

use self::detail::CallDetail;
use self::journal::{CallEntry, Edge, Journal};
use super::WHEEL_ROWS;
use super::effect::Effect;
use crate::wording::Clock;

#[derive(Default)]
pub struct TrafficPane {
    journal: Journal,
    clock: Clock,
    selected: Option<String>,
    shows_all: bool,
    /// The one edge to show, by id.
    edge: Option<String>,
    /// The selected call's id; `None` follows the newest.
    cursor: Option<u64>,
    /// The id of the first call in view.
    top: u64,
    /// Inverts the default, which shows times only in a wide pane.
    flips_time: bool,
    detail: Option<CallDetail>,
    table: Rect,
    tab_places: Vec<(usize, Rect)>,
}

impl TrafficPane {
    /// Returns whether the pane must be drawn again.
    pub fn apply(&mut self, event: &Event) -> bool {
        match event {
            Event::Exchange(exchange) => {
                self.journal.record(exchange);
                match &mut self.detail {
                    Some(open) if open.exchange.id == exchange.id => open.update(exchange.clone()),
                    Some(_) => return false,
                    None => return self.concerns(&exchange.caller, &exchange.provider),
                }
            }
            Event::ExchangesDropped(count) => self.journal.shed += count,
            _ => return false,
        }
        true
    }

    pub fn select(&mut self, moniker: Option<&str>) {
        if self.selected.as_deref() != moniker {
            self.selected = moniker.map(str::to_owned);
            if !self.shows_all {
                self.edge = None;
                self.cursor = None;
                self.detail = None;
            }
        }
    }

    /// Empty text ends the search.
    pub fn search(&mut self, text: &str) {
        let query = self.journal.query().with_search(text);
        self.journal.set_query(query);
        match &mut self.detail {
            Some(detail) => detail.restart_search(),
            None => self.go_to_match(|row, cursor| (row > cursor, row.abs_diff(cursor))),
        }
    }

    /// Empty text shows every call.
    pub fn filter(&mut self, text: &str) {
        let query = self.journal.query().with_filter(text);
        self.journal.set_query(query);
    }

    /// Closes the call, or clears the search or filter, or follows again. False if none applies.
    pub fn back(&mut self) -> bool {
        if self.detail.is_some() {
            self.detail = None;
        } else if self.journal.query().search.is_some() {
            self.search("");
        } else if self.journal.query().filter().is_some() {
            self.filter("");
        } else {
            return self.cursor.take().is_some();
        }
        true
    }

    pub fn act(&mut self, action: Action) -> Option<Effect> {
        match (&mut self.detail, action) {
            (Some(detail), Action::Copy) => return Some(Effect::Copy(detail.text())),
            (Some(_), Action::Open) => self.detail = None,
            (Some(_), Action::Left | Action::Right) => {
                self.move_cursor(if action == Action::Left { -1 } else { 1 });
                self.open();
            }
            (Some(detail), _) => detail.act(action),
            (None, Action::Copy) => return self.copy(),
            (None, _) => self.act_on_table(action),
        }
        None
    }

    fn act_on_table(&mut self, action: Action) {
        let page = self.table.height.saturating_sub(1).max(1) as isize;
        let tabs = self.edges().count() + 1;
        match action {
            Action::Up => self.move_cursor(-1),
            Action::Down => self.move_cursor(1),
            Action::PageUp => self.move_cursor(-page),
            Action::PageDown => self.move_cursor(page),
            Action::Top => self.move_cursor(isize::MIN),
            Action::Follow if self.cursor.is_none() => self.move_cursor(0),
            Action::Follow | Action::Bottom => self.cursor = None,
            Action::Left => self.choose_tab((self.tab() + tabs - 1) % tabs),
            Action::Right => self.choose_tab((self.tab() + 1) % tabs),
            Action::NextMatch => self.go_to_match(|row, cursor| (row <= cursor, row)),
            Action::PreviousMatch => self.go_to_match(|row, cursor| (row >= cursor, !row)),
            Action::Open => self.open(),
            Action::Merged => (self.shows_all, self.edge) = (!self.shows_all, None),
            Action::Timestamps => self.flips_time = !self.flips_time,
            Action::ClearLogs => {
                self.journal.clear();
                self.cursor = None;
            }
            _ => {}
        }
    }

    pub fn mouse(&mut self, event: MouseEvent) -> Option<Effect> {
        let rows = match event.kind {
            MouseEventKind::ScrollUp => -(WHEEL_ROWS as isize),
            MouseEventKind::ScrollDown => WHEEL_ROWS as isize,
            MouseEventKind::Down(MouseButton::Left) if self.detail.is_none() => {
                self.click(Position::new(event.column, event.row));
                return None;
            }
            _ => return None,
        };
        match &mut self.detail {
            Some(detail) => detail.scroll(rows),
            None => self.move_cursor(rows),
        }
        None
    }

    /// A click on the selected call opens it.
    fn click(&mut self, at: Position) {
        if let Some(&(tab, _)) = self.tab_places.iter().find(|(_, area)| area.contains(at)) {
            return self.choose_tab(tab);
        }
        let calls = self.calls();
        let row = self.top_row(&calls) + usize::from(at.y.saturating_sub(self.table.y));
        let clicked = calls.get(row).filter(|_| self.table.contains(at));
        if let Some(id) = clicked.map(|call| call.exchange.id)
            && self.cursor.replace(id) == Some(id)
        {
            self.open();
        }
    }

    /// The program whose edges show, unless all do.
    fn program(&self) -> Option<&str> {
        self.selected.as_deref().filter(|_| !self.shows_all)
    }

    fn concerns(&self, caller: &str, provider: &str) -> bool {
        (self.program()).is_none_or(|program| program == caller || program == provider)
    }

    fn edges(&self) -> impl Iterator<Item = (&String, &Edge)> {
        (self.journal.edges.iter()).filter(|(_, edge)| self.concerns(&edge.caller, &edge.provider))
    }

    /// 0 is all edges together.
    fn tab(&self) -> usize {
        let place = self
            .edges()
            .position(|(id, _)| self.edge.as_ref() == Some(id));
        place.map_or(0, |place| place + 1)
    }

    fn choose_tab(&mut self, tab: usize) {
        let edge = tab.checked_sub(1).and_then(|place| self.edges().nth(place));
        self.edge = edge.map(|(id, _)| id.clone());
        self.cursor = None;
    }

    /// The table's rows, the oldest first.
    fn calls(&self) -> Vec<&CallEntry> {
        let tab = self.tab();
        let edges = (1..).zip(self.edges());
        let edges = edges.filter(|(place, _)| tab == 0 || tab == *place);
        let calls = edges.flat_map(|(_, (_, edge))| edge.calls.values());
        let mut calls: Vec<_> = calls.filter(|entry| entry.is_shown).collect();
        calls.sort_by_key(|entry| entry.exchange.id);
        calls
    }

    fn cursor_row(&self, calls: &[&CallEntry]) -> usize {
        row_of(calls, self.cursor.unwrap_or(u64::MAX))
    }

    fn top_row(&self, calls: &[&CallEntry]) -> usize {
        let (cursor, height) = (self.cursor_row(calls), usize::from(self.table.height));
        let top = row_of(calls, self.top).max((cursor + 1).saturating_sub(height));
        top.min(cursor).min(calls.len().saturating_sub(height))
    }

    fn keep_cursor_in_view(&mut self) {
        let calls = self.calls();
        let top = calls.get(self.top_row(&calls));
        self.top = top.map_or(0, |call| call.exchange.id);
    }

    /// Moving past the newest call follows again.
    fn move_cursor(&mut self, rows: isize) {
        let calls = self.calls();
        let row = self.cursor_row(&calls).saturating_add_signed(rows);
        self.cursor = calls.get(row).map(|call| call.exchange.id);
    }

    /// Selects the match that `rank`, given its row and the cursor's, puts first.
    fn go_to_match(&mut self, rank: fn(usize, usize) -> (bool, usize)) {
        let calls = self.calls();
        let cursor = self.cursor_row(&calls);
        let found = calls.iter().enumerate().filter(|(_, call)| call.is_found);
        let best = found.min_by_key(|(row, _)| rank(*row, cursor));
        self.cursor = best.map(|(_, call)| call.exchange.id).or(self.cursor);
    }

    fn current(&self) -> Option<&CallEntry> {
        let calls = self.calls();
        calls.get(self.cursor_row(&calls)).copied()
    }

    fn open(&mut self) {
        self.detail = self.current().map(|c| CallDetail::new(c.exchange.clone()));
    }

    fn copy(&self) -> Option<Effect> {
        let mut detail = CallDetail::new(self.current()?.exchange.clone());
        let theme = amber_widgets::Theme::default();
        detail.prepare(self.table, self.journal.query(), &self.clock, &theme);
        Some(Effect::Copy(detail.text()))
    }
}

/// The row of the call with `id`, or else of the next one, or else the last.
fn row_of(calls: &[&CallEntry], id: u64) -> usize {
    let row = calls.partition_point(|call| call.exchange.id < id);
    row.min(calls.len().saturating_sub(1))
}
