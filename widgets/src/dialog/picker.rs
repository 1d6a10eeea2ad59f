//! A list narrowed by typing, such as the command palette.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};
use unicode_segmentation::UnicodeSegmentation;

use super::{Field, below, columns, popup};
use crate::scroll::padded;
use crate::text::{pad, put, width};
use crate::{List, Theme};

const MOST_ROWS: usize = 14;

#[derive(Clone, Debug, Default)]
pub struct Choice {
    pub label: String,
    /// Shown at the right, such as the key that does the same.
    pub aside: String,
    /// The graphemes of `label` that match what was typed.
    pub matched: Vec<u32>,
}

impl Choice {
    pub fn new(label: impl Into<String>, aside: impl Into<String>) -> Self {
        Self {
            label: label.into(),
            aside: aside.into(),
            matched: Vec::new(),
        }
    }

    pub(super) fn draw_all(
        choices: &[Self],
        list: &mut List,
        area: Rect,
        buffer: &mut Buffer,
        theme: &Theme,
    ) {
        let line = |index: usize| choices[index].line(padded(area).width.into(), theme);
        list.draw_rows(choices.len(), line, true, area, buffer, theme);
    }

    fn line(&self, cells: usize, theme: &Theme) -> Line<'static> {
        let label = pad(&self.label, cells.saturating_sub(width(&self.aside) + 2));
        let mut line = Line::raw(" ");
        for (index, grapheme) in (0..).zip(label.graphemes(true)) {
            let style = if self.matched.contains(&index) {
                theme.found
            } else {
                theme.plain
            };
            line.push_span(Span::styled(grapheme.to_owned(), style));
        }
        line.push_span(Span::styled(format!(" {}", self.aside), theme.accent));
        line
    }
}

#[derive(Debug, Default)]
pub struct Picker {
    pub title: &'static str,
    pub query: Field,
    pub choices: Vec<Choice>,
    pub list: List,
}

impl Picker {
    /// Returns where the cursor is.
    pub fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        let size = (
            columns(60, screen),
            self.choices.len().clamp(1, MOST_ROWS) + 2,
        );
        let area = popup(self.title, size, screen, buffer, theme);
        put(
            buffer,
            area,
            1,
            &Line::styled("─".repeat(area.width.into()), theme.muted),
        );
        let rows = below(area, 2);
        Choice::draw_all(&self.choices, &mut self.list, rows, buffer, theme);
        if self.choices.is_empty() {
            put(
                buffer,
                rows,
                0,
                &Line::styled("  Nothing matches.", theme.muted),
            );
        }
        self.query
            .draw(Span::styled("› ", theme.accent), area, buffer)
    }
}
