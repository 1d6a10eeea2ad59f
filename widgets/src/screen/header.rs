//! The top line: the scenario and how it is doing.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::text::{fit, put};
use crate::theme::glyph;
use crate::{Theme, Tone};

/// Such as "2 running".
pub struct Fact {
    pub tone: Tone,
    pub text: String,
}

pub struct Header<'a> {
    pub name: &'a str,
    pub facts: &'a [Fact],
}

impl Header<'_> {
    pub fn draw(&self, area: Rect, buffer: &mut Buffer, theme: &Theme) {
        let mut line = Line::from(Span::styled(" amber", theme.accent.bold()));
        let name = Span::styled(fit(self.name, usize::from(area.width / 3)), theme.strong);
        let facts = (self.facts.iter()).map(|fact| Span::styled(&fact.text, theme.tone(fact.tone)));
        for span in std::iter::once(name)
            .chain(facts)
            .filter(|span| !span.content.is_empty())
        {
            line.extend([Span::styled(glyph::SEPARATOR, theme.muted), span]);
        }
        put(buffer, area, 0, &line);
    }
}
