//! Rows that may not fit their area.

use std::ops::Range;

use amber_keymaps::Action;
use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Position, Rect};
use ratatui::text::Line;

use crate::Theme;
use crate::text::put;

/// The part of a pane that holds text: all but a column on each side.
pub fn padded(area: Rect) -> Rect {
    area.inner(Margin::new(1, 0))
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Scroll {
    top: usize,
    rows: usize,
    area: Rect,
}

impl Scroll {
    /// Where a move takes a selection among `count` items.
    pub(crate) fn step(&self, index: usize, count: usize, action: Action) -> usize {
        let page = usize::from(self.area.height.saturating_sub(1).max(1));
        let moved = match action {
            Action::Down => index + 1,
            Action::Up => index.saturating_sub(1),
            Action::PageDown => index + page,
            Action::PageUp => index.saturating_sub(page),
            Action::Top => 0,
            Action::Bottom => count,
            _ => index,
        };
        moved.min(count.saturating_sub(1))
    }

    /// Ignores an action that is not a move.
    pub fn act(&mut self, action: Action) {
        let tops = self.rows.saturating_sub(self.area.height.into()) + 1;
        self.top = self.step(self.top, tops, action);
    }

    pub(crate) fn overflows(&self) -> bool {
        self.rows > usize::from(self.area.height)
    }

    /// Scrolls as little as shows `rows`, or else their start.
    pub(crate) fn reveal(&mut self, rows: Range<usize>, height: u16) {
        self.top = self
            .top
            .max(rows.end.saturating_sub(height.into()))
            .min(rows.start);
    }

    pub(crate) fn row_at(&self, position: Position) -> Option<usize> {
        (self.area.contains(position)).then(|| self.top + usize::from(position.y - self.area.y))
    }

    /// The screen row of `row`, if it is in view.
    pub(crate) fn place(&self, row: usize) -> Option<Rect> {
        self.area.rows().nth(row.checked_sub(self.top)?)
    }

    pub(crate) fn draw(&mut self, lines: &[Line], area: Rect, buffer: &mut Buffer, theme: &Theme) {
        self.draw_rows(lines.len(), |row| lines[row].clone(), area, buffer, theme);
    }

    /// Draws the rows in view inside [`padded`], and a thumb beside them if there are more.
    pub(crate) fn draw_rows<'a>(
        &mut self,
        count: usize,
        line: impl Fn(usize) -> Line<'a>,
        area: Rect,
        buffer: &mut Buffer,
        theme: &Theme,
    ) {
        let height = usize::from(area.height);
        (self.rows, self.area) = (count, area);
        self.top = self.top.min(count.saturating_sub(height));
        for row in (self.top..count).take(height) {
            put(buffer, padded(area), row - self.top, &line(row));
        }
        if let Some(edge) = area.columns().next_back().filter(|_| self.overflows()) {
            let length = (height * height / self.rows).max(1);
            let start = (self.top * height.saturating_sub(length)).div_ceil(self.rows - height);
            for row in start..start + length {
                put(buffer, edge, row, &Line::styled("▐", theme.muted));
            }
        }
    }
}
