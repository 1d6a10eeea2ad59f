//! One program's screen.

use std::num::NonZeroU16;
use std::time::SystemTime;

use amber_sites::control::ProgramCommand;
use amber_widgets::text;
use ratatui::layout::Size;

use super::answers::Answers;
use crate::workbench::logs::utf8::Utf8Stream;

/// A cell takes 32 bytes. The logs keep far more, as text.
const SCROLLBACK_ROWS: usize = 1000;
/// The least that holds a wide character and can scroll.
const SMALLEST: NonZeroU16 = NonZeroU16::new(2).unwrap();
/// Ends any sequence under way, and undoes the modes that a program which died may have left.
const RESET: &str =
    "\x18\x1b[?47l\x1b[?1;9;1000;1002;1003;1005;1006;2004l\x1b[?25h\x1b[m\x1b7\x1b[r\x1b8";

pub(super) struct Emulator {
    parser: vt100::Parser<Answers>,
    utf8: Utf8Stream,
    /// When the present instance was launched.
    pub started: Option<SystemTime>,
    /// The size that the program was last given.
    pub told: Option<Size>,
}

impl Default for Emulator {
    fn default() -> Self {
        let (rows, columns) = (vt100::Parser::DEFAULT_ROWS, vt100::Parser::DEFAULT_COLS);
        let answers = Answers::default();
        Self {
            parser: vt100::Parser::new_with_callbacks(rows, columns, SCROLLBACK_ROWS, answers),
            utf8: Utf8Stream::default(),
            started: None,
            told: None,
        }
    }
}

impl Emulator {
    pub fn screen(&self) -> &vt100::Screen {
        self.parser.screen()
    }

    /// Returns the answers to any questions in `bytes`.
    pub fn feed(&mut self, bytes: &[u8]) -> String {
        (self.utf8).decode(bytes, |text| self.parser.process(text.as_bytes()));
        std::mem::take(&mut self.parser.callbacks_mut().0)
    }

    /// Adds amber's own line between two instances, below whatever is on the screen.
    pub fn mark(&mut self, marker: &str) {
        self.utf8 = Utf8Stream::default();
        self.parser.process(RESET.as_bytes());
        let (screen, mut output) = (self.screen(), String::new());
        if screen.cursor_position().1 > 0 {
            output += "\r\n";
        }
        for line in text::wrap(marker, screen.size().1.get().into()) {
            output += &format!("\x1b[J\x1b[38;5;172m{line}\x1b[m\r\n");
        }
        self.parser.process(output.as_bytes());
    }

    /// Returns what to tell the program, if it does not know this size.
    pub fn resize(&mut self, size: Size) -> Option<ProgramCommand> {
        if self.told.replace(size) == Some(size) {
            return None;
        }
        let at_least = |cells| NonZeroU16::new(cells).unwrap_or(SMALLEST).max(SMALLEST);
        let (rows, columns) = (at_least(size.height), at_least(size.width));
        self.parser.set_size(rows, columns);
        let (rows, columns) = (rows.get(), columns.get());
        Some(ProgramCommand::Resize { rows, columns })
    }

    /// Positive `rows` go back in time.
    pub fn scroll(&mut self, rows: isize) {
        let back = self.screen().scrollback().saturating_add_signed(rows);
        self.parser.screen_mut().set_scrollback(back);
    }
}
