//! A box for one line of typing.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use tui_textarea::{CursorMove, Input, Key, TextArea};

use crate::text::{fit_start, put, width};

#[derive(Debug, Default)]
pub struct Field {
    /// Holds more than one line only after a paste, which must lose nothing.
    area: Box<TextArea<'static>>,
    pub masked: bool,
}

impl Field {
    pub fn text(&self) -> String {
        self.area.lines().join("\n")
    }

    pub fn input(&mut self, input: impl Into<Input>) {
        match input.into() {
            Input {
                key: Key::Enter | Key::Tab,
                ..
            }
            | Input {
                key: Key::Char('m' | 'j'),
                ctrl: true,
                ..
            } => {}
            Input {
                key: Key::Char('u'),
                ctrl: true,
                ..
            } => {
                self.area.clear();
            }
            Input { key: Key::Home, .. } => self.area.move_cursor(CursorMove::Jump(0, 0)),
            // There is no selection to show, so none is made.
            input => {
                self.area.input(Input {
                    shift: false,
                    ..input
                });
            }
        }
    }

    /// A line end at the end was copied by accident.
    pub fn paste(&mut self, text: &str) {
        self.area.insert_str(text.trim_end_matches('\n'));
    }

    /// The text before the cursor and after it, as shown.
    fn halves(&self) -> (String, String) {
        let (row, column) = self.area.cursor();
        let earlier = self.area.lines()[..row]
            .iter()
            .map(|line| line.chars().count() + 1);
        let cursor = earlier.sum::<usize>() + column;
        let text = self.text();
        let mut shown = text.chars().map(|c| if self.masked { '•' } else { c });
        (shown.by_ref().take(cursor).collect(), shown.collect())
    }

    /// Returns `lead` and the text within `cells`, and the cursor's column.
    pub(super) fn line<'a>(&self, lead: Span<'a>, cells: u16) -> (Line<'a>, u16) {
        let (before, after) = self.halves();
        let taken = width(&lead.content);
        let before = fit_start(&before, usize::from(cells).saturating_sub(taken + 2));
        let cursor = (taken + width(&before)).min(cells.saturating_sub(1).into());
        (
            Line::from(vec![lead, before.into(), after.into()]),
            cursor as u16,
        )
    }

    /// Returns where the cursor is.
    pub fn draw(&self, lead: Span, area: Rect, buffer: &mut Buffer) -> Option<Position> {
        let (line, cursor) = self.line(lead, area.width);
        put(buffer, area, 0, &line);
        (!area.is_empty()).then(|| Position::new(area.x + cursor, area.y))
    }
}
