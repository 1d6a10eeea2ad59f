//! Boxes that lie over the panes.

mod field;
mod form;
mod help;
mod picker;
mod question;
mod welcome;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::widgets::{Clear, Widget};

use crate::Theme;
use crate::screen::{Frame, Tab};
pub use field::Field;
pub use form::{Form, Input};
pub use help::Help;
pub use picker::{Choice, Picker};
pub use question::Question;
pub use welcome::Welcome;

/// The width inside a box that would like `wanted` columns.
fn columns(wanted: u16, screen: Rect) -> u16 {
    wanted.min(screen.width.saturating_sub(4))
}

/// Fades `screen`, draws a box in it and returns the inside, which is at most `size`.
fn popup(
    title: &str,
    size: (u16, usize),
    screen: Rect,
    buffer: &mut Buffer,
    theme: &Theme,
) -> Rect {
    let width = (size.0 + 2).min(screen.width);
    let height = (size.1 + 2).min(screen.height.into()) as u16;
    // A box that changes height, as the palette does, keeps its top.
    let y = screen.y + (screen.height - height).min(screen.height / 6);
    let area = Rect::new(screen.x + (screen.width - width) / 2, y, width, height);
    for position in screen.positions() {
        buffer[position].set_style(ratatui::style::Style::reset().patch(theme.muted));
    }
    // The margin also takes any wide character that would reach into the border.
    Clear.render(area.outer(Margin::new(1, 0)).intersection(screen), buffer);
    let tabs = [Tab {
        key: String::new(),
        title: title.to_owned(),
        active: true,
    }];
    Frame {
        tabs: &tabs,
        caption: "",
        focused: true,
    }
    .draw(area, buffer, theme);
    Frame::inner(area)
}

/// `area` without its first `rows`.
fn below(area: Rect, rows: usize) -> Rect {
    let rows = rows.min(area.height.into()) as u16;
    Rect {
        y: area.y + rows,
        height: area.height - rows,
        ..area
    }
}
