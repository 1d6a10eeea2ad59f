//! One call, opened to its headers, bodies and events.

use std::sync::Arc;

use amber_control::{Exchange, Message};
use amber_keymaps::Action;
use amber_widgets::Theme;
use amber_widgets::logs::{Footer, RichText};
use amber_widgets::traffic::{Sheet, SheetView, duration_text};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::widgets::Widget;
use serde::de::IgnoredAny;

use super::journal::progress;
use crate::query::Query;
use crate::wording::{Clock, counted};

pub(super) struct CallDetail {
    pub exchange: Arc<Exchange>,
    sheet: Sheet,
    /// What the sheet was last wrapped at; `None` once it is out of date.
    width: Option<u16>,
    top: usize,
    height: usize,
    /// The rows on which a match of the search starts; `None` once they are out of date.
    matches: Option<Vec<usize>>,
    current: Option<usize>,
}

impl CallDetail {
    pub fn new(exchange: Arc<Exchange>) -> Self {
        Self {
            exchange,
            sheet: Sheet::default(),
            width: None,
            top: 0,
            height: 0,
            matches: None,
            current: None,
        }
    }

    pub fn update(&mut self, exchange: Arc<Exchange>) {
        self.exchange = exchange;
        self.width = None;
    }

    pub fn restart_search(&mut self) {
        self.matches = None;
        self.current = None;
    }

    /// Without control codes, which a paste would carry into a terminal.
    pub fn text(&self) -> String {
        let plain = |line: &RichText| line.text.replace(char::is_control, " ") + "\n";
        self.sheet.lines.iter().map(plain).collect()
    }

    pub fn act(&mut self, action: Action) {
        let page = self.height.saturating_sub(1).max(1) as isize;
        let matches = self.matches.as_deref().unwrap_or_default();
        let from = self.current.unwrap_or(self.top);
        match action {
            Action::Up => self.scroll(-1),
            Action::Down => self.scroll(1),
            Action::PageUp => self.scroll(-page),
            Action::PageDown => self.scroll(page),
            Action::Top => self.top = 0,
            Action::Bottom | Action::Follow => self.top = self.last_top(),
            Action::NextMatch => {
                let next = matches.iter().find(|&&row| row > from);
                self.reveal(next.or(matches.first()).copied());
            }
            Action::PreviousMatch => {
                let previous = matches.iter().rfind(|&&row| row < from);
                self.reveal(previous.or(matches.last()).copied());
            }
            _ => {}
        }
    }

    pub fn scroll(&mut self, rows: isize) {
        self.top = self.top.saturating_add_signed(rows).min(self.last_top());
    }

    fn last_top(&self) -> usize {
        self.sheet.rows.len().saturating_sub(self.height)
    }

    fn reveal(&mut self, row: Option<usize>) {
        self.current = row;
        if let Some(row) = row.filter(|row| !(self.top..self.top + self.height).contains(row)) {
            self.top = row.saturating_sub(self.height / 2).min(self.last_top());
        }
    }

    /// Brings the sheet and its matches up to date for `area`. At its end, it follows a stream.
    pub fn prepare(&mut self, area: Rect, query: &Query, clock: &Clock, theme: &Theme) {
        let is_at_end = self.top > 0 && self.top >= self.last_top();
        if self.width.replace(area.width) != Some(area.width) {
            self.sheet = sheet(&self.exchange, clock, theme);
            self.sheet.wrap(area.width);
            self.matches = None;
        }
        let height = usize::from(area.height);
        let has_footer = self.sheet.rows.len() > height || query.search.is_some();
        self.height = height - usize::from(has_footer && height > 1);
        self.scroll(if is_at_end { isize::MAX } else { 0 });
        if self.matches.is_none() {
            let matches = self.find(query);
            if !self.current.is_some_and(|row| matches.contains(&row)) {
                let nearest = matches.iter().find(|&&row| row >= self.top);
                self.reveal(nearest.or(matches.first()).copied());
            }
            self.matches = Some(matches);
        }
    }

    fn find(&self, query: &Query) -> Vec<usize> {
        let mut found = Vec::new();
        for (index, line) in self.sheet.lines.iter().enumerate() {
            for hit in query.search.iter().flat_map(|p| p.find(&line.text)) {
                let rows = &self.sheet.rows;
                found.push(rows.partition_point(|(n, row)| (*n, row.end) <= (index, hit.start)));
            }
        }
        found.dedup();
        found
    }

    pub fn draw(&self, area: Rect, buffer: &mut Buffer, query: &Query, theme: &Theme) {
        let view = SheetView {
            sheet: &self.sheet,
            top: self.top,
            current: self.current,
            highlight: &|text| query.highlights(text),
            theme,
        };
        let height = self.height as u16;
        view.render(Rect { height, ..area }, buffer);
        if let Some(footer) = area.rows().nth(self.height) {
            let matches = self.matches.as_deref().unwrap_or_default();
            let current = matches.iter().position(|&row| Some(row) == self.current);
            let search = query.search_note(current.map(|n| n as u64 + 1), matches.len() as u64);
            let place = match self.last_top() - self.top {
                0 => "end".to_owned(),
                below => format!("↓ {}", counted(below as u64, "more row")),
            };
            let notes: &Vec<_> = &search.into_iter().chain([place]).collect();
            Footer { notes, theme }.render(footer, buffer);
        }
    }
}

fn sheet(exchange: &Exchange, clock: &Clock, theme: &Theme) -> Sheet {
    let mut sheet = Sheet::default();
    let mark = progress(exchange).mark(theme);
    let mut title = RichText::styled(&format!("{} ", mark.content), mark.style);
    title.push(&exchange.summary, theme.strong);
    if let Some(outcome) = &exchange.outcome {
        title.push(&format!(" → {outcome}"), Style::new());
    }
    sheet.lines.push(title);
    if let Some(error) = &exchange.error {
        (sheet.lines).push(RichText::styled(&format!("  {error}"), theme.error));
    }
    let took = exchange.duration.map(duration_text);
    let took = took.map_or_else(|| "under way".to_owned(), |took| format!("took {took}"));
    let started = clock.time_of_day(exchange.started);
    sheet.field("edge", &exchange.edge, theme);
    sheet.field("began", &format!("{started}, {took}"), theme);
    sheet.field("trace", &exchange.trace_id, theme);

    let request = format!("{} {}", exchange.method, exchange.path);
    sheet.heading("Request", &request, theme);
    add_message(&mut sheet, &exchange.request, true, theme);
    if let Some(response) = &exchange.response {
        let status = exchange.status.map(|status| status.to_string());
        sheet.heading("Response", &status.unwrap_or_default(), theme);
        add_message(&mut sheet, response, exchange.stream.is_empty(), theme);
    }
    for event in &exchange.stream {
        let after = event.at.duration_since(exchange.started);
        let title = format!("Event +{}", duration_text(after.unwrap_or_default()));
        sheet.heading(&title, &event.summary, theme);
        sheet.body(&event.data, is_json(&event.data), theme);
    }
    sheet
}

fn add_message(sheet: &mut Sheet, message: &Message, shows_body: bool, theme: &Theme) {
    for (name, value) in &message.headers {
        sheet.field(name, value, theme);
    }
    let body = &message.body;
    if body.size == 0 || !shows_body {
        return;
    }
    sheet.lines.push(RichText::default());
    let size = counted(body.size, "byte");
    let note = match &body.text {
        None => Some(format!("  {size}, not kept as text")),
        Some(text) => {
            sheet.body(text, is_json(text), theme);
            (body.truncated).then(|| format!("  … cut short; all of it is {size}"))
        }
    };
    (sheet.lines).extend(note.map(|note| RichText::styled(&note, theme.muted)));
}

/// An object or array, whole or cut short.
fn is_json(text: &str) -> bool {
    text.trim_start().starts_with(['{', '['])
        && serde_json::from_str::<IgnoredAny>(text).map_or_else(|error| error.is_eof(), |_| true)
}
