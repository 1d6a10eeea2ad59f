//! A question with a few answers.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::{Choice, below, columns, popup};
use crate::text::{put, wrap};
use crate::{List, Theme};

#[derive(Debug, Default)]
pub struct Question {
    pub title: &'static str,
    pub text: String,
    pub answers: Vec<Choice>,
    pub list: List,
}

impl Question {
    pub fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) {
        let width = columns(56, screen);
        let text = wrap(&self.text, width.saturating_sub(4).into());
        let area = popup(
            self.title,
            (width, text.len() + self.answers.len() + 3),
            screen,
            buffer,
            theme,
        );
        let spare = usize::from(area.height).saturating_sub(self.answers.len());
        let rows = below(area, spare.min(text.len() + 2));
        let above = Rect {
            height: area.height - rows.height,
            ..area
        };
        for (row, line) in text.iter().enumerate() {
            put(buffer, above, row + 1, &Line::raw(format!("  {line}")));
        }
        Choice::draw_all(&self.answers, &mut self.list, rows, buffer, theme);
    }
}
