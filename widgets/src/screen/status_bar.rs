//! The bottom lines: every export as `NAME URL`, and what just happened.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::scroll::padded;
use crate::text::{put, width, wrap};
use crate::{Theme, Tone};

const GAP: usize = 3;
const MESSAGE_ROWS: usize = 3;

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub tone: Tone,
    pub text: String,
}

/// Laid out for one screen; it takes as many rows as it needs, within reason.
#[derive(Clone)]
pub struct StatusBar {
    rows: Vec<Line<'static>>,
    /// Each export's row, column and width.
    exports: Vec<(usize, usize, usize)>,
    width: usize,
}

impl StatusBar {
    pub fn new(
        exports: &[(&str, &str)],
        messages: &[&Message],
        screen: Rect,
        theme: &Theme,
    ) -> Self {
        let width = padded(screen).width.into();
        let mut bar = Self {
            rows: vec![Line::default()],
            exports: Vec::new(),
            width,
        };
        bar.add_exports(exports, usize::from(screen.height / 6).max(1), theme);
        let most_rows = bar.rows.len() + MESSAGE_ROWS - 1;
        let from = |first: usize| {
            let mut longer = bar.clone();
            messages[first..]
                .iter()
                .for_each(|message| longer.add_message(message, theme));
            longer
        };
        // The oldest messages make way.
        let last = messages.len().saturating_sub(1);
        let mut bar = (0..last)
            .map(from)
            .find(|bar| bar.rows.len() <= most_rows)
            .unwrap_or_else(|| from(last));
        bar.rows.truncate(usize::from(screen.height / 3).max(1));
        bar
    }

    pub fn height(&self) -> u16 {
        self.rows.len() as u16
    }

    /// Returns where each export is, for the mouse.
    pub fn draw(&self, area: Rect, buffer: &mut Buffer) -> Vec<Rect> {
        let area = padded(area);
        for (row, line) in self.rows.iter().enumerate() {
            put(buffer, area, row, line);
        }
        let place = |&(row, column, cells): &(usize, usize, usize)| {
            Rect::new(
                area.x + column as u16,
                area.y + row as u16,
                cells.min(self.width) as u16,
                1,
            )
        };
        self.exports.iter().map(place).collect()
    }

    fn add_exports(&mut self, exports: &[(&str, &str)], most_rows: usize, theme: &Theme) {
        for (index, (name, url)) in exports.iter().enumerate() {
            let cells = width(name) + 1 + width(url);
            let more = format!("+{} more", exports.len() - index);
            let reserved = if index + 1 < exports.len() {
                GAP + more.len()
            } else {
                0
            };
            if index > 0 && self.rows.len() >= most_rows && !self.has_room(cells + reserved) {
                self.append([Span::styled(more, theme.muted)], 0);
                return;
            }
            let name = Span::styled(format!("{name} "), theme.strong);
            let column = self.append([name, Span::styled(url.to_string(), theme.link)], cells);
            self.exports.push((self.rows.len() - 1, column, cells));
        }
    }

    fn add_message(&mut self, message: &Message, theme: &Theme) {
        let text = match message.tone.mark() {
            Some(mark) => format!("{mark} {}", message.text),
            None => message.text.clone(),
        };
        for line in wrap(&text, self.width).into_iter().take(MESSAGE_ROWS) {
            let cells = width(&line);
            self.append([Span::styled(line, theme.tone(message.tone))], cells);
        }
    }

    fn used(&self) -> usize {
        self.rows.last().map_or(0, Line::width)
    }

    fn has_room(&self, cells: usize) -> bool {
        self.used() == 0 || self.used() + GAP + cells <= self.width
    }

    /// Starts a new row unless `cells` fit on the last one. Returns the column.
    fn append(&mut self, spans: impl IntoIterator<Item = Span<'static>>, cells: usize) -> usize {
        if cells > 0 && !self.has_room(cells) {
            self.rows.push(Line::default());
        }
        let gap = if self.used() > 0 { GAP } else { 0 };
        let column = self.used() + gap;
        if let Some(row) = self.rows.last_mut() {
            row.push_span(" ".repeat(gap));
            row.extend(spans);
        }
        column
    }
}
