//! The keys that work now.

use amber_keymaps::Action;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use crate::Theme;
use crate::text::{put, width};

#[derive(Clone, Debug)]
pub struct Hint {
    pub action: Action,
    pub key: String,
    pub label: &'static str,
}

impl Hint {
    fn width(&self) -> usize {
        width(&self.key) + width(self.label) + 3
    }
}

pub struct KeyBar<'a> {
    /// The most useful first; those that do not fit are left out.
    pub hints: &'a [Hint],
    /// Kept at the right end.
    pub always: &'a [Hint],
}

impl KeyBar<'_> {
    /// Returns where each hint is, for the mouse.
    pub fn draw(&self, area: Rect, buffer: &mut Buffer, theme: &Theme) -> Vec<(Rect, Action)> {
        let whole = usize::from(area.width);
        let split = whole.saturating_sub(self.always.iter().map(Hint::width).sum());
        let mut places = Vec::new();
        for (hints, mut x, end) in [(self.hints, 0, split), (self.always, split, whole)] {
            for hint in hints {
                if x + hint.width() > end {
                    break;
                }
                let place = Rect {
                    x: area.x + x as u16,
                    width: hint.width() as u16,
                    ..area
                };
                let key = Span::styled(format!(" {} ", hint.key), theme.accent.bold());
                put(
                    buffer,
                    place,
                    0,
                    &Line::from(vec![key, Span::raw(hint.label)]),
                );
                places.push((place, hint.action));
                x += hint.width();
            }
        }
        places
    }
}
