//! The pane, addressed in a drawing's cells.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_segmentation::UnicodeSegmentation;

use super::{Area, Point};
use crate::text;

pub(super) struct Canvas<'a> {
    pub buffer: &'a mut Buffer,
    pub area: Rect,
    pub window: Area,
}

impl Canvas<'_> {
    /// Allows for text that overhangs `area` by a cell.
    pub fn is_near(&self, area: Area) -> bool {
        let window = self.window;
        (area.x <= window.right() && window.x <= area.right())
            && (area.y <= window.bottom() && window.y <= area.bottom())
    }

    pub fn write(&mut self, mut x: i32, y: i32, text: &str, style: Style) {
        for (symbol, cells) in text.graphemes(true).map(text::visible) {
            let end = x + cells as i32;
            if self.window.contains(Point { x, y }) && end <= self.window.right() && cells > 0 {
                let column = self.area.x + (x - self.window.x) as u16;
                let row = self.area.y + (y - self.window.y) as u16;
                self.buffer[(column, row)].reset();
                self.buffer.set_stringn(column, row, symbol, cells, style);
            }
            x = end;
        }
    }

    /// Text that the pane's side would cut is left out, since a fragment reads as another word.
    pub fn word(&mut self, x: i32, y: i32, text: &str, style: Style) {
        if x >= self.window.x && x + text::width(text) as i32 <= self.window.right() {
            self.write(x, y, text, style);
        }
    }

    pub fn frame(&mut self, at: Area, glyphs: [&str; 6], style: Style) {
        let [a, b, c, d, level, upright] = glyphs;
        let level = level.repeat(at.width as usize - 2);
        self.write(at.x, at.y, &format!("{a}{level}{b}"), style);
        self.write(at.x, at.y + 1, upright, style);
        self.write(at.right() - 1, at.y + 1, upright, style);
        self.write(at.x, at.y + 2, &format!("{c}{level}{d}"), style);
    }
}
