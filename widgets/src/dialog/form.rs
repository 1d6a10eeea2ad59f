//! Asks for the inputs that a scenario lacks.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::{Line, Span};

use super::{Field, below, columns, popup};
use crate::text::{put, wrap};
use crate::theme::glyph;
use crate::{List, Theme};

#[derive(Debug, Default)]
pub struct Input {
    pub variable: String,
    /// What it sets and what kind of value it takes.
    pub about: String,
    /// Why the last value would not do.
    pub hint: Option<String>,
    pub field: Field,
}

/// Its list holds the inputs, then the buttons.
#[derive(Debug, Default)]
pub struct Form {
    pub inputs: Vec<Input>,
    pub buttons: &'static [&'static str],
    pub list: List,
}

impl Form {
    /// Returns where the cursor is.
    pub fn draw(&mut self, screen: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        let width = columns(70, screen);
        let cells = width.saturating_sub(2);
        let lead = || Span::styled(" › ", theme.accent);
        let mut items = Vec::new();
        for input in &self.inputs {
            let mut lines = vec![Line::styled(format!(" {}", input.variable), theme.strong)];
            lines.push(input.field.line(lead(), cells).0);
            let hint = input
                .hint
                .as_ref()
                .map(|hint| format!("{} {hint}", glyph::WARNING));
            for (text, style) in [
                (hint.as_ref(), theme.warning),
                (Some(&input.about), theme.muted),
            ] {
                let rows = text
                    .into_iter()
                    .flat_map(|text| wrap(text, cells.saturating_sub(3).into()));
                lines.extend(rows.map(|row| Line::styled(format!("   {row}"), style)));
            }
            lines.push(Line::default());
            items.push(lines);
        }
        items.extend(
            self.buttons
                .iter()
                .map(|button| vec![Line::raw(format!(" {button}"))]),
        );
        let rows = items.iter().map(Vec::len).sum::<usize>() + 3;
        let area = popup("Missing inputs", (width, rows), screen, buffer, theme);
        put(
            buffer,
            area,
            1,
            &Line::raw("  The scenario needs these values before it can start."),
        );
        let typing = self.inputs.get(self.list.selected);
        self.list
            .draw(items, typing.is_none(), below(area, 3), buffer, theme);
        let (field, row) = (&typing?.field, self.list.place(1)?);
        let cursor = Position::new(row.x + 1 + field.line(lead(), cells).1, row.y);
        row.contains(cursor).then_some(cursor)
    }
}
