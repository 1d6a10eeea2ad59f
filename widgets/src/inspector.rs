//! What a program is given, and where each value came from.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::scroll::padded;
use crate::text::{pad, width, wrap};
use crate::{Scroll, Theme};

#[derive(Clone, Debug, PartialEq)]
pub struct Section {
    pub title: &'static str,
    pub entries: Vec<Entry>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entry {
    /// May be empty.
    pub name: String,
    pub value: String,
    /// Chains such as `TENANT → config.tenant`.
    pub origins: Vec<String>,
}

pub fn draw(
    sections: &[Section],
    scroll: &mut Scroll,
    area: Rect,
    buffer: &mut Buffer,
    theme: &Theme,
) {
    let cells = usize::from(padded(area).width);
    let mut lines = Vec::new();
    for section in sections {
        if !lines.is_empty() {
            lines.push(Line::default());
        }
        lines.push(Line::styled(section.title, theme.accent.bold()));
        let names = section.entries.iter().map(|entry| width(&entry.name));
        let column = names
            .filter(|&name| name <= cells * 2 / 5)
            .max()
            .unwrap_or(2);
        for entry in &section.entries {
            entry.add_lines(
                &mut lines,
                if column > 0 { column + 2 } else { 0 },
                cells,
                theme,
            );
        }
    }
    scroll.draw(&lines, area, buffer, theme);
}

impl Entry {
    /// A name too long for `column` gets a row of its own.
    fn add_lines(&self, lines: &mut Vec<Line>, column: usize, cells: usize, theme: &Theme) {
        let mut name = self.name.as_str();
        if !name.is_empty() && width(name) + 2 > column {
            let rows = wrap(std::mem::take(&mut name), cells);
            lines.extend(rows.into_iter().map(|row| Line::styled(row, theme.muted)));
        }
        let room = cells.saturating_sub(column);
        let value = if self.value.is_empty() {
            "\"\""
        } else {
            &self.value
        };
        for row in wrap(value, room) {
            let name = Span::styled(pad(std::mem::take(&mut name), column), theme.muted);
            lines.push(Line::from(vec![name, row.into()]));
        }
        for origin in &self.origins {
            for (index, row) in wrap(origin, room.saturating_sub(2)).iter().enumerate() {
                let lead = if index == 0 { "↳" } else { " " };
                lines.push(Line::styled(
                    format!("{:column$}{lead} {row}", ""),
                    theme.link,
                ));
            }
        }
    }
}
