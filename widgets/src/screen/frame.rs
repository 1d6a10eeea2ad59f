//! A pane's border, with its titles.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Widget};

use crate::Theme;
use crate::text::{fit, put, width};
use crate::theme::glyph;

pub struct Tab {
    /// The key that leads here; may be empty.
    pub key: String,
    pub title: String,
    pub active: bool,
}

pub struct Frame<'a> {
    pub tabs: &'a [Tab],
    /// Follows the active title. What does not fit there goes in the bottom border.
    pub caption: &'a str,
    pub focused: bool,
}

impl Frame<'_> {
    pub fn inner(area: Rect) -> Rect {
        area.inner(Margin::new(1, 1))
    }

    /// Returns where each tab's title is.
    pub fn draw(&self, area: Rect, buffer: &mut Buffer, theme: &Theme) -> Vec<Rect> {
        let border = if self.focused {
            theme.accent
        } else {
            theme.muted
        };
        Block::bordered()
            .border_type(BorderType::Rounded)
            .border_style(border)
            .render(area, buffer);
        let mut room = Rect {
            height: area.height.min(1),
            ..area.inner(Margin::new(1, 0))
        };
        let titles: usize = self.tabs.iter().map(|tab| title_width(tab) + 1).sum();
        let (above, below) = self.split_caption(usize::from(room.width).saturating_sub(titles + 1));
        let mut places = Vec::new();
        for tab in self.tabs {
            let line = self.title(tab, above, theme);
            put(buffer, room, 0, &line);
            let used = (line.width() + 1).min(room.width.into()) as u16;
            places.push(Rect {
                width: used,
                ..room
            });
            (room.x, room.width) = (room.x + used, room.width - used);
        }
        if !below.is_empty() && area.height > 1 {
            let text = format!(" {} ", fit(below, area.width.saturating_sub(5).into()));
            let x = area
                .right()
                .saturating_sub(width(&text) as u16 + 2)
                .max(area.x);
            let place = Rect::new(x, area.bottom() - 1, area.right() - x, 1);
            put(buffer, place, 0, &Line::styled(text, theme.plain));
        }
        places
    }

    fn split_caption(&self, room: usize) -> (&str, &str) {
        match self.caption.split_once(glyph::SEPARATOR) {
            _ if width(self.caption) <= room => (self.caption, ""),
            Some((subject, rest)) if width(subject) <= room => (subject, rest),
            _ => ("", self.caption),
        }
    }

    fn title(&self, tab: &Tab, caption: &str, theme: &Theme) -> Line<'static> {
        let (key_style, title_style) = match (tab.active, self.focused) {
            (true, true) => (theme.selection.bold(), theme.accent.bold()),
            (true, false) => (theme.muted, theme.plain.bold()),
            (false, _) => (theme.muted, theme.muted),
        };
        let mut line = Line::raw(" ");
        if !tab.key.is_empty() {
            line.extend([Span::styled(tab.key.clone(), key_style), Span::raw(" ")]);
        }
        line.push_span(Span::styled(format!("{} ", tab.title), title_style));
        if tab.active && !caption.is_empty() {
            line.push_span(Span::styled(format!("{caption} "), theme.plain));
        }
        line
    }
}

fn title_width(tab: &Tab) -> usize {
    width(&tab.key) + width(&tab.title) + 3
}
