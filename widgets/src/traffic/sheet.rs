//! One call in full, as wrapped text.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::widgets::Widget;

use super::{Highlighter, json};
use crate::Theme;
use crate::logs::{Matches, RichText, TextRow};

/// Beyond this, text runs on without line breaks, which bounds the memory that a body takes.
const MOST_LINES: usize = 20_000;

#[derive(Default)]
pub struct Sheet {
    pub lines: Vec<RichText>,
    /// The line and bytes of each row, once wrapped.
    pub rows: Vec<(usize, Range<usize>)>,
}

impl Sheet {
    pub fn heading(&mut self, title: &str, aside: &str, theme: &Theme) {
        let heading = RichText::styled(title, theme.accent.bold());
        let heading = heading.with(&format!("  {aside}"), Style::new());
        self.lines.extend([RichText::default(), heading]);
    }

    pub fn field(&mut self, name: &str, value: &str, theme: &Theme) {
        let name = RichText::styled(&format!("  {name}: "), theme.muted);
        self.lines.push(name.with(value, Style::new()));
    }

    pub fn body(&mut self, text: &str, is_json: bool, theme: &Theme) {
        let room = MOST_LINES.saturating_sub(self.lines.len()).max(1);
        if is_json {
            return self.lines.extend(json::pretty(text, room, theme));
        }
        for line in text.trim_end_matches(['\r', '\n']).splitn(room, '\n') {
            let line = line.trim_end_matches('\r').replace('\t', "    ");
            (self.lines).push(RichText::styled(&format!("  {line}"), Style::new()));
        }
    }

    /// For a [`SheetView`] of this width.
    pub fn wrap(&mut self, width: u16) {
        let width = usize::from(width.saturating_sub(2));
        let lines = self.lines.iter().enumerate();
        let rows =
            lines.flat_map(|(n, line)| line.rows(width).into_iter().map(move |row| (n, row)));
        self.rows = rows.collect();
    }
}

pub struct SheetView<'a> {
    pub sheet: &'a Sheet,
    /// The first row in view.
    pub top: usize,
    /// The row of the current match.
    pub current: Option<usize>,
    pub highlight: Highlighter<'a>,
    pub theme: &'a Theme,
}

impl Widget for SheetView<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let area = area.intersection(buffer.area).inner(Margin::new(1, 0));
        let rows = self.sheet.rows.iter().enumerate().skip(self.top);
        let (mut matches, mut searched) = (Matches::default(), None);
        for (area, (row, (line, bytes))) in area.rows().zip(rows) {
            let text = &self.sheet.lines[*line];
            if searched.replace(line) != Some(line) {
                matches.ranges = (self.highlight)(&text.text);
            }
            matches.is_current = self.current == Some(row);
            let row = TextRow {
                text,
                bytes: bytes.clone(),
                shift: 0,
                matches: &matches,
            };
            row.draw(area, buffer, self.theme);
        }
    }
}
