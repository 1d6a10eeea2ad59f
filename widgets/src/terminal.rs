//! The screen of a program that has a terminal.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use ratatui::widgets::Widget;

use crate::text;

pub struct TerminalView<'a> {
    pub screen: &'a vt100::Screen,
}

impl Widget for TerminalView<'_> {
    fn render(self, area: Rect, buffer: &mut Buffer) {
        let area = area.intersection(buffer.area);
        for at in area.positions() {
            let cell = self.screen.cell(at.y - area.y, at.x - area.x);
            if let Some(cell) = cell.filter(|cell| !cell.is_wide_continuation()) {
                let room = usize::from(area.right() - at.x);
                buffer.set_stringn(at.x, at.y, symbol(cell), room, style(cell));
            }
        }
    }
}

/// Text that takes the cells which the program expects it to take, and holds no code.
fn symbol(cell: &vt100::Cell) -> &str {
    let (contents, cells) = (cell.contents(), 1 + usize::from(cell.is_wide()));
    let base = &contents[..contents.ceil_char_boundary(1)];
    let fits = |symbol: &&str| text::visible(symbol) == (symbol, cells);
    [contents, base].into_iter().find(fits).unwrap_or(" ")
}

fn style(cell: &vt100::Cell) -> Style {
    let mut modifiers = Modifier::empty();
    modifiers.set(Modifier::BOLD, cell.bold());
    modifiers.set(Modifier::DIM, cell.dim());
    modifiers.set(Modifier::ITALIC, cell.italic());
    modifiers.set(Modifier::UNDERLINED, cell.underline());
    modifiers.set(Modifier::REVERSED, cell.inverse());
    let style = Style::new().add_modifier(modifiers);
    style.fg(colour(cell.fgcolor())).bg(colour(cell.bgcolor()))
}

fn colour(colour: vt100::Color) -> Color {
    match colour {
        vt100::Color::Default => Color::Reset,
        vt100::Color::Idx(index) => Color::Indexed(index),
        vt100::Color::Rgb(red, green, blue) => Color::Rgb(red, green, blue),
    }
}
