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
        self.arrange(items.iter().map(Vec::len), area);
        let lines: Vec<Line> = items.into_iter().flatten().collect();
        self.scroll.draw(&lines, area, buffer, theme);
        self.mark(focused, buffer, theme);
    }

    /// The same for items of one row each. Only the rows in view are made.
    pub(crate) fn draw_rows<'a>(
        &mut self,
        count: usize,
        line: impl Fn(usize) -> Line<'a>,
        focused: bool,
        area: Rect,
        buffer: &mut Buffer,
        theme: &Theme,
    ) {
        self.arrange(std::iter::repeat_n(1, count), area);
        self.scroll.draw_rows(count, line, area, buffer, theme);
        self.mark(focused, buffer, theme);
    }

    /// Gives each item its rows, and scrolls to the selected one.
    fn arrange(&mut self, heights: impl Iterator<Item = usize>, area: Rect) {
        self.rows.clear();
        for height in heights {
            let start = self.rows.last().map_or(0, |rows| rows.end);
            self.rows.push(start..start + height);
        }
        self.selected = self.selected.min(self.rows.len().saturating_sub(1));
        if let Some(rows) = self.rows.get(self.selected) {
            self.scroll.reveal(rows.clone(), area.height);
        }
    }

    fn mark(&self, focused: bool, buffer: &mut Buffer, theme: &Theme) {
        if let Some(row) = self.place(0) {
            put(buffer, row, 0, &Line::styled(glyph::SELECTED, theme.accent));
            if focused {
                buffer.set_style(row, theme.selection);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;

    #[test]
    fn a_long_list_makes_only_the_rows_in_view() {
        let area = Rect::new(0, 0, 8, 3);
        let (mut buffer, made) = (Buffer::empty(area), RefCell::new(Vec::new()));
        let line = |index: usize| {
            made.borrow_mut().push(index);
            Line::raw(index.to_string())
        };
        let mut list = List {
            selected: 500,
            ..List::default()
        };
        list.draw_rows(1000, line, true, area, &mut buffer, &Theme::default());
        assert_eq!(made.into_inner(), [498, 499, 500]);
        assert_eq!(buffer[(0, 2)].symbol(), glyph::SELECTED);
        assert_eq!(list.item_at(Position::new(1, 0)), Some(498));
    }
}
