//! Colours and glyphs.
//!
//! Widgets always draw in Unicode. [`Theme::adapt`] turns a finished frame into its ASCII or
//! colourless form, so programs' own colours and box drawing follow the same rule.

use ratatui::buffer::Buffer;
use ratatui::style::{Color, Style};
use ratatui::text::Span;

/// Marks with one meaning everywhere. Each is one cell wide and has an ASCII form.
pub mod glyph {
    pub(crate) const SELECTED: &str = "▸";
    pub(crate) const ERROR: &str = "✖";
    pub const WARNING: &str = "▲";
    pub const RESTARTS: &str = "↻";
    pub const SEPARATOR: &str = " · ";
    pub(crate) const ELLIPSIS: &str = "…";
}

// Mid-tones, which read on both light and dark backgrounds. Other colours are the terminal's own.
const AMBER: Color = Color::Indexed(172);
const PALE_AMBER: Color = Color::Indexed(179);
const OCHRE: Color = Color::Indexed(136);
const GREY: Color = Color::Indexed(244);
const INK: Color = Color::Indexed(16);
const SERIES: [u8; 6] = [32, 133, 30, 166, 64, 98];

/// A program's state, as far as a glyph tells it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Health {
    #[default]
    Stopped,
    Waiting,
    /// Starting or stopping.
    Changing,
    Running,
    Paused,
    /// It exited with success.
    Done,
    Failed,
    Pruned,
}

/// How much attention a piece of text asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Quiet,
    Good,
    Warning,
    Error,
}

impl Tone {
    /// Says without colour that something is wrong.
    pub(crate) fn mark(self) -> Option<&'static str> {
        match self {
            Self::Warning => Some(glyph::WARNING),
            Self::Error => Some(glyph::ERROR),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Theme {
    colour: bool,
    ascii: bool,
    /// Ordinary text, whatever lay beneath it.
    pub plain: Style,
    /// Focus, keys and the selection's marks.
    pub accent: Style,
    /// Secondary text, and borders without focus.
    pub muted: Style,
    pub strong: Style,
    pub good: Style,
    pub warning: Style,
    pub error: Style,
    /// URLs and places in files.
    pub link: Style,
    /// Quoted strings in source text.
    pub string: Style,
    /// Numbers, constants and interpolations in source text.
    pub constant: Style,
    /// The selected row of the pane with focus, and the current search match.
    pub selection: Style,
    /// Every other search match.
    pub found: Style,
}

impl Default for Theme {
    fn default() -> Self {
        Self::new(true, false)
    }
}

impl Theme {
    pub fn new(colour: bool, ascii: bool) -> Self {
        let plain = Style::new();
        let either = |coloured, colourless| if colour { coloured } else { colourless };
        Self {
            colour,
            ascii,
            plain: plain.fg(Color::Reset).not_dim().not_bold(),
            accent: either(plain.fg(AMBER), plain.bold()),
            muted: either(plain.fg(GREY), plain.dim()),
            strong: plain.bold(),
            good: plain.fg(Color::Green),
            warning: plain.fg(OCHRE),
            error: either(plain.fg(Color::Red), plain.bold()),
            link: plain.fg(Color::Indexed(32)),
            string: plain.fg(Color::Green),
            constant: plain.fg(Color::Indexed(133)),
            selection: either(plain.fg(INK).bg(PALE_AMBER), plain.reversed().not_dim()),
            found: plain.fg(AMBER).bold().underlined(),
        }
    }

    /// The glyph for a state; no two states share one.
    pub fn health(&self, health: Health) -> Span<'static> {
        let (glyph, style) = match health {
            Health::Stopped => ("○", self.muted),
            Health::Waiting => ("◌", self.warning),
            Health::Changing => ("◐", self.warning),
            Health::Running => ("●", self.good),
            Health::Paused => ("‖", self.warning),
            Health::Done => ("✓", self.good),
            Health::Failed => (glyph::ERROR, self.error),
            Health::Pruned => ("–", self.muted),
        };
        Span::styled(glyph, style)
    }

    pub fn tone(&self, tone: Tone) -> Style {
        match tone {
            Tone::Plain => self.plain,
            Tone::Quiet => self.muted,
            Tone::Good => self.good,
            Tone::Warning => self.warning,
            Tone::Error => self.error,
        }
    }

    /// Tells neighbours apart, such as programs in merged logs.
    pub fn series(&self, index: usize) -> Style {
        Style::new().fg(Color::Indexed(SERIES[index % SERIES.len()]))
    }

    /// The last step of drawing a frame.
    pub fn adapt(&self, buffer: &mut Buffer) {
        if self.colour && !self.ascii {
            return;
        }
        for cell in &mut buffer.content {
            if !self.colour {
                (cell.fg, cell.bg) = (Color::Reset, Color::Reset);
                cell.underline_color = Color::Reset;
            }
            if self.ascii
                && let Some(plain) = cell.symbol().chars().next().and_then(ascii_form)
            {
                cell.set_char(plain);
            }
        }
    }
}

fn ascii_form(symbol: char) -> Option<char> {
    Some(match symbol {
        '─' | '–' | '—' | '╴' | '╶' | '·' => '-',
        '━' | '═' | '‖' => '=',
        '┄' | '┈' | '╌' | '┅' | '╍' | '◌' => '.',
        '┆' | '┊' | '╎' | '┇' | '╏' => ':',
        '│' | '║' | '╵' | '╷' | '▏' | '▎' | '▌' => '|',
        '┃' => '#',
        '\u{2500}'..='\u{257f}' | '✓' => '+',
        '\u{2580}'..='\u{259f}' | '■' | '▤' | '◆' => '#',
        '▸' | '▶' | '►' | '→' | '›' | '»' | '↳' => '>',
        '◂' | '◀' | '◄' | '←' | '‹' | '«' => '<',
        '▴' | '↑' => '^',
        '▾' | '▼' | '↓' => 'v',
        '▲' => '!',
        '●' | '•' => '*',
        '○' | '◇' => 'o',
        '◐' | '…' => '~',
        '✖' | '×' => 'x',
        '↻' => 'r',
        'µ' => 'u',
        '\u{fffd}' => '?',
        _ => return None,
    })
}
