//! The rows above and below a list of lines.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;

use crate::theme::glyph;
use crate::{Theme, text};

/// A row that says what is not in view, such as `paused · 12 newer lines`.
pub struct Footer<'a> {
    pub notes: &'a [String],
    pub theme: &'a Theme,
}

impl Widget for Footer<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let notes = format!(" {} ", self.notes.join(glyph::SEPARATOR));
        let rule = usize::from(area.width).saturating_sub(text::width(&notes));
        let line = Line::from_iter([
            Span::styled("╌".repeat(rule), self.theme.muted),
            Span::styled(notes, self.theme.accent),
        ]);
        text::put(buffer, area, 0, &line);
    }
}

/// The name above one of several logs.
pub struct PanelTitle<'a> {
    pub name: &'a str,
    pub series: usize,
    pub is_selected: bool,
    pub theme: &'a Theme,
}

impl Widget for PanelTitle<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let style = match self.is_selected {
            true => self.theme.selection,
            false => self.theme.series(self.series).bold(),
        };
        let width = usize::from(area.width);
        let name = format!(" {} ", text::fit_start(self.name, width.saturating_sub(2)));
        let rule = "─".repeat(width.saturating_sub(text::width(&name)));
        let spans = [
            Span::styled(name, style),
            Span::styled(rule, self.theme.muted),
        ];
        text::put(buffer, area, 0, &Line::from_iter(spans));
    }
}
