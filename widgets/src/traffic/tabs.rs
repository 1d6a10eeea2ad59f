//! A row of the edges that have calls, to pick one from.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::theme::glyph;
use crate::{Theme, text};

pub struct EdgeTab {
    pub name: String,
    pub calls: usize,
    pub failures: usize,
}

pub struct EdgeTabs<'a> {
    pub tabs: &'a [EdgeTab],
    pub selected: usize,
    pub theme: &'a Theme,
}

impl EdgeTabs<'_> {
    /// Returns where each tab in view is.
    pub fn draw(&self, area: Rect, buffer: &mut Buffer) -> Vec<(usize, Rect)> {
        let lines: Vec<_> = (0..self.tabs.len()).map(|tab| self.line(tab)).collect();
        let mut used = 0;
        let before = lines.iter().take(self.selected + 1).rev();
        let fitting = before.take_while(|line| {
            used += line.width();
            used < area.width.into()
        });
        let first = (self.selected + 1) - fitting.count().max(1);
        let (mut rest, mut places) = (area, Vec::new());
        let more = Line::styled("‹", self.theme.muted);
        let hidden = (first > 0).then_some((first.saturating_sub(1), &more));
        for (tab, line) in hidden
            .into_iter()
            .chain(lines.iter().enumerate().skip(first))
        {
            let width = line.width().min(rest.width.into()) as u16;
            text::put(buffer, rest, 0, line);
            places.push((tab, Rect { width, ..rest }));
            (rest.x, rest.width) = (rest.x + width, rest.width - width);
        }
        places
    }

    fn line(&self, index: usize) -> Line<'static> {
        let (tab, theme) = (&self.tabs[index], self.theme);
        let style = match index == self.selected {
            true => theme.accent.bold().underlined(),
            false => theme.muted,
        };
        let mut line = Line::from_iter([Span::raw(" "), Span::styled(tab.name.clone(), style)]);
        line.push_span(Span::styled(format!(" {}", tab.calls), theme.muted));
        if tab.failures > 0 {
            let failures = format!(" {}{}", glyph::ERROR, tab.failures);
            line.push_span(Span::styled(failures, theme.error));
        }
        line.push_span("  ");
        line
    }
}
