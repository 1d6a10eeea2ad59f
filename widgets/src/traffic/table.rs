//! One row for each call.

use std::time::Duration;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;
use ratatui::widgets::Widget;

use super::Highlighter;
use crate::logs::{Matches, RichText, TextRow};
use crate::theme::glyph;
use crate::{Theme, text};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// No reply has begun.
    Waiting,
    /// A reply has begun and goes on.
    Streaming,
    Succeeded,
    /// The provider blames the caller.
    Refused,
    Failed,
}

impl Progress {
    pub fn mark(self, theme: &Theme) -> Span<'static> {
        match self {
            Self::Waiting => Span::styled("◌", theme.warning),
            Self::Streaming => Span::styled("◐", theme.link),
            Self::Succeeded => Span::styled("✓", theme.good),
            Self::Refused => Span::styled(glyph::WARNING, theme.warning),
            Self::Failed => Span::styled(glyph::ERROR, theme.error),
        }
    }
}

pub struct Call<'a> {
    pub time: String,
    /// As in `web → api`.
    pub route: String,
    pub progress: Progress,
    pub status: Option<u16>,
    /// So far, if it is under way.
    pub duration: Duration,
    pub summary: &'a str,
    pub outcome: Option<&'a str>,
}

/// At most six cells, as in `0.4ms`, `120ms`, `1.5s` and `3m07s`.
pub fn duration_text(duration: Duration) -> String {
    let (millis, seconds) = (duration.as_secs_f64() * 1000.0, duration.as_secs());
    match duration.as_millis() {
        0..10 => format!("{millis:.1}ms"),
        10..1000 => format!("{}ms", duration.as_millis()),
        1000..60_000 => format!("{:.1}s", duration.as_secs_f64()),
        60_000..3_600_000 => format!("{}m{:02}s", seconds / 60, seconds % 60),
        _ => format!("{}h", seconds / 3600),
    }
}

pub struct CallTable<'a> {
    pub calls: &'a [Call<'a>],
    pub selected: Option<usize>,
    pub is_focused: bool,
    pub shows_time: bool,
    /// The longest route of any call, in view or not, or 0 to show none.
    pub route_width: usize,
    pub highlight: Highlighter<'a>,
    pub theme: &'a Theme,
}

impl Widget for CallTable<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let area = area.intersection(buffer.area);
        for (index, (row, call)) in area.rows().zip(self.calls).enumerate() {
            let is_selected = self.selected == Some(index);
            let text = self.text(call, is_selected, area.width.into());
            let row_of_text = TextRow {
                text: &text,
                bytes: 0..text.text.len(),
                shift: 0,
                matches: &Matches {
                    ranges: (self.highlight)(&text.text),
                    is_current: false,
                },
            };
            row_of_text.draw(row, buffer, self.theme);
            if is_selected && self.is_focused {
                buffer.set_style(row, self.theme.selection);
            }
        }
    }
}

impl CallTable<'_> {
    fn text(&self, call: &Call, is_selected: bool, width: usize) -> RichText {
        let (theme, mark) = (self.theme, call.progress.mark(self.theme));
        let pointer = if is_selected { glyph::SELECTED } else { " " };
        let mut row = RichText::styled(pointer, theme.accent);
        if self.shows_time {
            row.push(&format!("{} ", call.time), theme.muted);
        }
        let status = call.status.map_or_else(String::new, |s| s.to_string());
        row.push(&format!("{} {status:3} ", mark.content), mark.style);
        row.push(
            &format!("{:>6} ", duration_text(call.duration)),
            theme.muted,
        );
        let route_width = self.route_width.min(width / 3);
        if route_width > 0 {
            row.push(&(text::pad(&call.route, route_width) + "  "), theme.link);
        }
        row.push(&text::fit(call.summary, width), Style::new());
        if let Some(outcome) = call.outcome {
            let is_bad = matches!(call.progress, Progress::Refused | Progress::Failed);
            let style = if is_bad { mark.style } else { theme.muted };
            row.push(&format!(" → {}", text::fit(outcome, width)), style);
        }
        row
    }
}
