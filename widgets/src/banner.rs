//! A few lines at the foot of a pane that say why a program is not running.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::scroll::padded;
use crate::text::{put, wrap};
use crate::{Health, Theme};

pub struct Banner {
    pub health: Health,
    pub text: String,
    /// What to do next.
    pub advice: String,
}

impl Banner {
    pub fn height(&self, columns: u16, theme: &Theme) -> u16 {
        let lines = self.lines(columns.saturating_sub(2).into(), theme);
        u16::try_from(lines.len()).unwrap_or(u16::MAX)
    }

    fn lines(&self, cells: usize, theme: &Theme) -> Vec<Line<'static>> {
        let mark = theme.health(self.health);
        let style = if self.health == Health::Failed {
            theme.error
        } else {
            theme.plain
        };
        let mut lines = Vec::new();
        for (text, style) in [(&self.text, style), (&self.advice, theme.muted)] {
            for row in wrap(text, cells.saturating_sub(2)) {
                let lead = if lines.is_empty() {
                    mark.clone()
                } else {
                    Span::raw(" ")
                };
                lines.push(Line::from(vec![
                    lead,
                    Span::styled(format!(" {row}"), style),
                ]));
            }
        }
        lines
    }

    /// Takes the rows it needs from the foot of `area`, and returns the rest.
    pub fn draw(&self, area: Rect, buffer: &mut Buffer, theme: &Theme) -> Rect {
        let cells = usize::from(padded(area).width);
        let mut lines = self.lines(cells, theme);
        // The log of a program that has ended closes with a rule of its own.
        let has_ended = matches!(self.health, Health::Failed | Health::Done);
        if !has_ended && lines.len() < usize::from(area.height) {
            lines.insert(0, Line::styled("─".repeat(cells), theme.muted));
        }
        let height = lines.len().min(area.height.into()) as u16;
        let foot = Rect {
            y: area.bottom() - height,
            height,
            ..area
        };
        for (row, line) in lines.iter().enumerate() {
            put(buffer, padded(foot), row, line);
        }
        Rect {
            height: area.height - height,
            ..area
        }
    }
}
