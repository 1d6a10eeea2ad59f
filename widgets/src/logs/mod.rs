//! Lines of programs' output.

mod captions;
mod rich;

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

pub use self::captions::{Footer, PanelTitle};
pub(crate) use self::rich::TextRow;
pub use self::rich::{Matches, RichText};
use crate::{Theme, text};

/// As in `23:59:59.999`, of which a narrow pane shows the seconds.
const TIME_CELLS: usize = 12;
const SHORT_TIME_CELLS: usize = 8;
const NARROW: u16 = 70;

pub struct LogLine {
    pub time: String,
    pub source: String,
    /// Picks the source's colour.
    pub series: usize,
    pub text: RichText,
    /// amber wrote it, not the program.
    pub is_marker: bool,
    pub is_selected: bool,
    pub matches: Matches,
}

/// How lines are set in a pane of some width.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    pub width: u16,
    pub wraps: bool,
    /// The cells that are scrolled out on the left, when lines do not wrap.
    pub shift: usize,
    pub shows_time: bool,
    /// The longest source's name, or 0 to show none.
    pub source_width: usize,
}

impl Format {
    fn time_cells(self) -> usize {
        match (self.shows_time, self.width < NARROW) {
            (false, _) => 0,
            (true, true) => SHORT_TIME_CELLS,
            (true, false) => TIME_CELLS,
        }
    }

    fn source_cells(self) -> usize {
        self.source_width.min(usize::from(self.width) / 4)
    }

    /// What is left for the text.
    pub fn text_width(self) -> usize {
        let with = |cells: usize, gap: usize| if cells > 0 { cells + gap } else { 0 };
        let margin = 1 + with(self.time_cells(), 1) + with(self.source_cells(), 3);
        usize::from(self.width).saturating_sub(margin)
    }

    /// The bytes of each row that `text` takes.
    pub fn rows(self, text: &RichText) -> Vec<Range<usize>> {
        text.rows(match self.wraps {
            true => self.text_width(),
            false => usize::MAX,
        })
    }
}

pub struct LogView<'a> {
    pub lines: &'a [LogLine],
    /// The rows of the first line that are above the pane.
    pub hidden_rows: usize,
    pub format: Format,
    pub theme: &'a Theme,
}

impl Widget for LogView<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let area = area.intersection(buffer.area);
        let rows = self.lines.iter().flat_map(|line| {
            let rows = self.format.rows(&line.text).into_iter();
            rows.map(move |bytes| (line, bytes))
        });
        for (row, (line, bytes)) in area.rows().zip(rows.skip(self.hidden_rows)) {
            text::put(buffer, row, 0, &self.margin(line, bytes.start == 0));
            let width = row.width.min(self.format.text_width() as u16);
            let x = row.right() - width;
            self.text(line, bytes, Rect { x, width, ..row }, buffer);
            if line.is_selected {
                buffer.set_style(row, self.theme.selection);
            }
        }
    }
}

impl LogView<'_> {
    fn margin(&self, line: &LogLine, is_first_row: bool) -> Line<'static> {
        let mut margin = Line::raw(" ");
        let (time, source) = (self.format.time_cells(), self.format.source_cells());
        let shown = |text| if is_first_row { text } else { "" };
        if time > 0 {
            let text = format!("{:time$.time$} ", shown(&line.time));
            margin.push_span(Span::styled(text, self.theme.muted));
        }
        if source > 0 {
            let text = text::pad(&text::fit_start(shown(&line.source), source), source) + " │";
            margin.push_span(Span::styled(text, self.theme.series(line.series)));
        }
        margin
    }

    fn text(&self, line: &LogLine, bytes: Range<usize>, area: Rect, buffer: &mut Buffer) {
        let is_shifted = !self.format.wraps;
        let shift = if is_shifted { self.format.shift } else { 0 };
        if line.is_marker {
            buffer.set_style(area, self.theme.accent);
        }
        if line.is_marker && bytes.end == line.text.text.len() {
            let used = text::width(&line.text.text[bytes.clone()]) + 1;
            for cell in area.positions().skip(used.saturating_sub(shift)) {
                buffer[cell].set_symbol("─");
            }
        }
        let row = TextRow {
            text: &line.text,
            bytes,
            shift,
            matches: &line.matches,
        };
        row.draw(area, buffer, self.theme);
    }
}
