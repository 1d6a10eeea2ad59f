//! Draws a text area as source code: numbered, coloured, and with problems underlined.

mod syntax;

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use tui_textarea::TextArea;
use unicode_segmentation::UnicodeSegmentation;

use crate::text::{put, visible};
use crate::{Theme, Tone};
use syntax::Lexer;

const TAB_STOP: usize = 4;
/// Rows and columns kept in view around the cursor.
const MARGIN: usize = 2;

/// A line and a character in it, both from zero.
pub type Place = (usize, usize);

pub struct Underline {
    pub range: Range<Place>,
    pub tone: Tone,
}

/// Which part of the text is in view.
#[derive(Debug, Default)]
pub struct Viewport {
    top: usize,
    left: usize,
    text: Rect,
}

/// One grapheme as it is drawn.
struct Cell<'a> {
    byte: usize,
    character: usize,
    columns: Range<usize>,
    symbol: &'a str,
}

/// The cells of `line`, and one for its end.
fn cells(line: &str) -> impl Iterator<Item = Cell<'_>> {
    let (mut character, mut column) = (0, 0);
    line.grapheme_indices(true)
        .chain([(line.len(), " ")])
        .map(move |(byte, grapheme)| {
            let (symbol, width) = match (grapheme, visible(grapheme)) {
                ("\t", _) => (&"    "[column % TAB_STOP..], TAB_STOP - column % TAB_STOP),
                // What has no width would be a mistake that cannot be seen.
                (_, (_, 0)) => ("\u{fffd}", 1),
                (_, shown) => shown,
            };
            let cell = Cell {
                byte,
                character,
                columns: column..column + width,
                symbol,
            };
            character += grapheme.chars().count();
            column += width;
            cell
        })
}

impl Viewport {
    pub fn page(&self) -> usize {
        usize::from(self.text.height).max(1)
    }

    /// The place in the text nearest to a point on the screen.
    pub fn place_at(&self, position: Position, lines: &[String]) -> Place {
        let row = (self.top + usize::from(position.y)).saturating_sub(self.text.y.into());
        let row = row.min(lines.len().saturating_sub(1));
        let column = self.left + usize::from(position.x.saturating_sub(self.text.x));
        let cells = cells(lines.get(row).map_or("", String::as_str));
        let cell = cells.take_while(|cell| cell.columns.start <= column).last();
        (row, cell.map_or(0, |cell| cell.character))
    }

    /// Returns where the cursor is.
    pub fn draw(
        &mut self,
        source: &TextArea,
        underlines: &[Underline],
        area: Rect,
        buffer: &mut Buffer,
        theme: &Theme,
    ) -> Option<Position> {
        let lines = source.lines();
        let digits = lines.len().to_string().len().max(2);
        let gutter = (digits as u16 + 3).min(area.width);
        self.text = Rect {
            x: area.x + gutter,
            width: area.width - gutter,
            ..area
        };
        let (row, character) = source.cursor();
        let cursor = cells(&lines[row])
            .take_while(|cell| cell.character <= character)
            .last();
        let column = cursor.map_or(0, |cell| cell.columns.start);
        self.top = follow(self.top, row, self.page()).min(lines.len().saturating_sub(self.page()));
        let columns = usize::from(self.text.width);
        self.left = if column + MARGIN < columns {
            0
        } else {
            follow(self.left, column, columns)
        };

        let mut lexer = Lexer::default();
        for (number, line) in lines.iter().enumerate().take(self.top + self.page()) {
            let colours = lexer.colours(line, theme);
            let Some(offset) = number.checked_sub(self.top) else {
                continue;
            };
            let tone = underlines
                .iter()
                .find(|u| u.range.start.0 == number)
                .map(|u| u.tone);
            let mark = tone.map(|tone| Span::styled(tone.mark().unwrap_or("i"), theme.tone(tone)));
            let style = if number == row {
                theme.accent
            } else {
                theme.muted
            };
            let label = Span::styled(format!("{:>digits$}  ", number + 1), style);
            put(
                buffer,
                area,
                offset,
                &Line::from(vec![mark.unwrap_or(" ".into()), label]),
            );
            let styler = Styler {
                source,
                underlines,
                theme,
                number,
                colours,
            };
            put(buffer, self.text, offset, &styler.line(self.left, columns));
        }
        let (x, y) = (column.checked_sub(self.left)?, row.checked_sub(self.top)?);
        (!self.text.is_empty())
            .then(|| Position::new(self.text.x + x as u16, self.text.y + y as u16))
    }
}

/// The first row or column in view, moved as little as keeps `cursor` clear of the edges.
fn follow(first: usize, cursor: usize, size: usize) -> usize {
    let margin = MARGIN.min(size.saturating_sub(1) / 2);
    first
        .max((cursor + margin + 1).saturating_sub(size))
        .min(cursor.saturating_sub(margin))
}

/// Styles one line.
struct Styler<'a> {
    source: &'a TextArea<'a>,
    underlines: &'a [Underline],
    theme: &'a Theme,
    number: usize,
    colours: Vec<(usize, Style)>,
}

impl<'a> Styler<'a> {
    fn line(&self, left: usize, columns: usize) -> Line<'a> {
        let text = &self.source.lines()[self.number];
        let pattern = self.source.search_pattern().into_iter();
        let found: Vec<_> = pattern
            .flat_map(|p| p.find_iter(text))
            .map(|m| m.range())
            .collect();
        let mut line = Line::default();
        let in_view = cells(text).skip_while(|cell| cell.columns.end <= left);
        for cell in in_view.take_while(|cell| cell.columns.start <= left + columns) {
            if cell.columns.start < left {
                line.push_span(" ".repeat(cell.columns.end - left));
            } else if cell.byte < text.len() || cell.columns.end <= left + columns {
                let is_found = found.iter().any(|bytes| bytes.contains(&cell.byte));
                line.push_span(Span::styled(cell.symbol, self.style(&cell, is_found)));
            }
        }
        line
    }

    fn style(&self, cell: &Cell, is_found: bool) -> Style {
        let place = (self.number, cell.character);
        if (self.source.selection_range()).is_some_and(|(start, end)| (start..end).contains(&place))
        {
            return self.theme.selection;
        }
        // Of a problem that spans lines, only the first is underlined.
        let covers = |underline: &&Underline| {
            let Range { start, end } = underline.range;
            start.0 == self.number && (start == place || (start..end).contains(&place))
        };
        match self.underlines.iter().find(covers) {
            _ if is_found => self.theme.found,
            Some(underline) => self.theme.tone(underline.tone).underlined(),
            None => {
                let after = self
                    .colours
                    .partition_point(|(start, _)| *start <= cell.byte);
                self.colours[..after]
                    .last()
                    .map_or(Style::new(), |(_, style)| *style)
            }
        }
    }
}
