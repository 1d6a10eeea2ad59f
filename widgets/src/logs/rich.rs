//! A line of styled text that can be wrapped, shifted sideways and highlighted.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use unicode_segmentation::UnicodeSegmentation;

use crate::{Theme, text};

/// More than any real grapheme has; a longer one is a tower of accents.
const LONGEST_GRAPHEME: usize = 48;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct RichText {
    pub text: String,
    /// The byte at which each style starts, in order.
    pub styles: Vec<(usize, Style)>,
}

/// What a search found in a line.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Matches {
    /// Byte ranges, in order.
    pub ranges: Vec<Range<usize>>,
    pub is_current: bool,
}

impl RichText {
    pub fn styled(text: &str, style: Style) -> Self {
        Self::default().with(text, style)
    }

    pub fn push(&mut self, text: &str, style: Style) {
        self.styles.push((self.text.len(), style));
        self.text.push_str(text);
    }

    pub fn with(mut self, text: &str, style: Style) -> Self {
        self.push(text, style);
        self
    }

    /// The bytes of each row when wrapped at `width`; there is always at least one.
    /// A short word moves down whole.
    pub fn rows(&self, width: usize) -> Vec<Range<usize>> {
        let (mut rows, mut start, mut used) = (Vec::new(), 0, 0);
        let (mut word_start, mut word_cells) = (0, 0);
        // No grapheme is wider than it is long.
        if self.text.len() > width {
            for (at, symbol, cells) in self.symbols(0..self.text.len()) {
                if used + cells > width && used > 0 {
                    let moves_word = word_start > start && word_cells <= width / 3;
                    let (end, moved) = if moves_word {
                        (word_start, word_cells)
                    } else {
                        (at, 0)
                    };
                    rows.push(start..end);
                    (start, used) = (end, moved);
                }
                used += cells;
                word_cells += cells;
                if symbol == " " && self.text[at..].starts_with(' ') {
                    (word_start, word_cells) = (at + 1, 0);
                }
            }
        }
        rows.push(start..self.text.len());
        rows
    }

    fn symbols(&self, bytes: Range<usize>) -> impl Iterator<Item = (usize, &str, usize)> {
        let start = bytes.start;
        self.text[bytes]
            .grapheme_indices(true)
            .map(move |(at, grapheme)| {
                let grapheme = &grapheme[..grapheme.floor_char_boundary(LONGEST_GRAPHEME)];
                let (symbol, cells) = text::visible(grapheme);
                (start + at, symbol, cells)
            })
    }

    fn style_at(&self, byte: usize) -> Style {
        let started = &self.styles[..self.styles.partition_point(|style| style.0 <= byte)];
        started.last().map_or_else(Style::new, |style| style.1)
    }
}

/// Part of a [`RichText`] on one row of the screen.
pub(crate) struct TextRow<'a> {
    pub text: &'a RichText,
    pub bytes: Range<usize>,
    /// The cells that are scrolled out on the left.
    pub shift: usize,
    pub matches: &'a Matches,
}

impl TextRow<'_> {
    /// `area` must be a row within the buffer.
    pub fn draw(&self, area: Rect, buffer: &mut Buffer, theme: &Theme) {
        let mut column = 0;
        for (at, symbol, cells) in self.text.symbols(self.bytes.clone()) {
            if column + cells > self.shift + usize::from(area.width) {
                return mark_cut(area, buffer, theme);
            }
            if let Some(x) = column.checked_sub(self.shift).filter(|_| cells > 0) {
                let style = self.style_at(at, theme);
                buffer.set_stringn(area.x + x as u16, area.y, symbol, cells, style);
            }
            column += cells;
        }
    }

    fn style_at(&self, byte: usize, theme: &Theme) -> Style {
        let ranges = &self.matches.ranges;
        match ranges.get(ranges.partition_point(|range| range.end <= byte)) {
            Some(range) if range.start <= byte && self.matches.is_current => theme.selection,
            Some(range) if range.start <= byte => theme.found,
            _ => self.text.style_at(byte),
        }
    }
}

fn mark_cut(area: Rect, buffer: &mut Buffer, theme: &Theme) {
    let Some(last) = area.columns().next_back().map(|column| column.x) else {
        return;
    };
    if last > area.x && text::width(buffer[(last - 1, area.y)].symbol()) > 1 {
        buffer[(last - 1, area.y)].reset();
    }
    let cell = &mut buffer[(last, area.y)];
    cell.reset();
    cell.set_symbol("›").set_style(theme.accent);
}
