//! What a folder without a scenario shows.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;

use super::{Choice, below, columns};
use crate::text::{put, wrap};
use crate::{List, Theme};

const LOGO: [&str; 3] = [
    "╭───╮   ╭───────╮   ╭───╮",
    "│ ● │──▶│ amber │──▶│ ● │",
    "╰───╯   ╰───────╯   ╰───╯",
];

#[derive(Debug, Default)]
pub struct Welcome {
    pub text: String,
    /// Why the last choice did not work.
    pub error: Option<String>,
    pub choices: Vec<Choice>,
    pub list: List,
}

impl Welcome {
    pub fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) {
        let width = columns(60, screen);
        let logo = LOGO.iter().filter(|_| screen.height >= 14);
        let mut lines: Vec<Line> = logo
            .map(|row| Line::styled(format!("  {row}"), theme.accent))
            .collect();
        for (text, style) in [
            (Some(&self.text), theme.plain),
            (self.error.as_ref(), theme.error),
        ] {
            let Some(text) = text else { continue };
            lines.push(Line::default());
            let rows = wrap(text, width.saturating_sub(4).into());
            lines.extend(
                rows.iter()
                    .map(|row| Line::styled(format!("  {row}"), style)),
            );
        }
        let spare = usize::from(screen.height).saturating_sub(lines.len() + self.choices.len() + 1);
        let area = Rect {
            x: screen.x + (screen.width - width) / 2,
            width,
            ..below(screen, spare / 3)
        };
        for (row, line) in lines.iter().enumerate() {
            put(buffer, area, row, line);
        }
        let rows = below(area, lines.len() + 1);
        Choice::draw_all(&self.choices, &mut self.list, rows, buffer, theme);
    }
}
