//! Items of one or more rows, one of them selected.

use std::ops::Range;

use amber_keymaps::Action;
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;

use crate::text::put;
use crate::theme::glyph;
use crate::{Scroll, Theme};

#[derive(Debug, Default)]
pub struct List {
    pub selected: usize,
    scroll: Scroll,
    rows: Vec<Range<usize>>,
}

impl List {
    /// Moves the selection among `count` items. Ignores an action that is not a move.
    pub fn act(&mut self, action: Action, count: usize) {
        self.selected = self.scroll.step(self.selected, count, action);
    }

    pub fn item_at(&self, position: Position) -> Option<usize> {
        let row = self.scroll.row_at(position)?;
        self.rows.iter().position(|rows| rows.contains(&row))
    }

    pub fn overflows(&self) -> bool {
        self.scroll.overflows()
    }

    /// The screen row of the selected item's row `offset`.
    pub(crate) fn place(&self, offset: usize) -> Option<Rect> {
        self.scroll
            .place(self.rows.get(self.selected)?.start + offset)
    }

    /// Marks the selected item's first row, and highlights it if `focused`.
    pub(crate) fn draw(
        &mut self,
        items: Vec<Vec<Line>>,
        focused: bool,
        area: Rect,
        buffer: &mut Buffer,
        theme: &Theme,
    ) {
        self.selected = self.selected.min(items.len().saturating_sub(1));
        let mut lines = Vec::new();
        self.rows.clear();
        for item in items {
            self.rows.push(lines.len()..lines.len() + item.len());
            lines.extend(item);
        }
        if let Some(rows) = self.rows.get(self.selected) {
            self.scroll.reveal(rows.clone(), area.height);
        }
        self.scroll.draw(&lines, area, buffer, theme);
        if let Some(row) = self.place(0) {
            put(buffer, row, 0, &Line::styled(glyph::SELECTED, theme.accent));
            if focused {
                buffer.set_style(row, theme.selection);
            }
        }
    }
}
