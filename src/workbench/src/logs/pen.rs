//! The colours and attributes that a program writes with.

use ratatui::style::{Color, Modifier, Style};

const INDEXED: u8 = 1;
const RGB: u8 = 2;

/// A tag and up to three values; all zeroes is the terminal's default.
type Ink = [u8; 4];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Pen {
    foreground: Ink,
    background: Ink,
    modifiers: Modifier,
}

impl Pen {
    pub const BYTES: usize = 10;

    /// Applies "select graphic rendition". Blinking and hidden text stay plain, to be read.
    pub fn select(&mut self, parameters: &vte::Params) {
        let mut parameters = parameters.iter();
        while let Some(parameter) = parameters.next() {
            match *parameter {
                [0] => *self = Self::default(),
                [1] => self.modifiers |= Modifier::BOLD,
                [2] => self.modifiers |= Modifier::DIM,
                [3] => self.modifiers |= Modifier::ITALIC,
                [24] | [4, 0] => self.modifiers -= Modifier::UNDERLINED,
                [4 | 21, ..] => self.modifiers |= Modifier::UNDERLINED,
                [7] => self.modifiers |= Modifier::REVERSED,
                [9] => self.modifiers |= Modifier::CROSSED_OUT,
                [22] => self.modifiers -= Modifier::BOLD | Modifier::DIM,
                [23] => self.modifiers -= Modifier::ITALIC,
                [27] => self.modifiers -= Modifier::REVERSED,
                [29] => self.modifiers -= Modifier::CROSSED_OUT,
                [code @ 30..=37] => self.foreground = indexed(code - 30),
                [code @ 90..=97] => self.foreground = indexed(code - 82),
                [code @ 40..=47] => self.background = indexed(code - 40),
                [code @ 100..=107] => self.background = indexed(code - 92),
                [39] => self.foreground = Ink::default(),
                [49] => self.background = Ink::default(),
                [code @ (38 | 48 | 58), ref joined @ ..] => {
                    let ink = match *joined {
                        [] => extended(parameters.by_ref().flatten().copied()),
                        [2, _colour_space, r, g, b] => extended([2, r, g, b].into_iter()),
                        _ => extended(joined.iter().copied()),
                    };
                    match (code, ink) {
                        (38, Some(ink)) => self.foreground = ink,
                        (48, Some(ink)) => self.background = ink,
                        _ => {}
                    }
                }
                _ => {}
            }
        }
    }

    pub fn style(self) -> Style {
        let colour = |ink: Ink| match ink {
            [INDEXED, index, ..] => Some(Color::Indexed(index)),
            [RGB, r, g, b] => Some(Color::Rgb(r, g, b)),
            _ => None,
        };
        Style {
            fg: colour(self.foreground),
            bg: colour(self.background),
            ..Style::new().add_modifier(self.modifiers)
        }
    }

    pub fn encode(self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(&self.foreground);
        bytes.extend_from_slice(&self.background);
        bytes.extend_from_slice(&self.modifiers.bits().to_le_bytes());
    }

    pub fn decode([a, b, c, d, e, f, g, h, modifiers @ ..]: [u8; Self::BYTES]) -> Self {
        Self {
            foreground: [a, b, c, d],
            background: [e, f, g, h],
            modifiers: Modifier::from_bits_truncate(u16::from_le_bytes(modifiers)),
        }
    }
}

fn indexed(index: u16) -> Ink {
    [INDEXED, index as u8, 0, 0]
}

fn extended(mut values: impl Iterator<Item = u16>) -> Option<Ink> {
    let mut next = || u8::try_from(values.next()?).ok();
    match next()? {
        5 => Some([INDEXED, next()?, 0, 0]),
        2 => Some([RGB, next()?, next()?, next()?]),
        _ => None,
    }
}
