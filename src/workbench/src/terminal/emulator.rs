//! One program's screen.

use std::num::NonZeroU16;
use std::time::SystemTime;

use amber_control::{ProgramCommand, State, Status};
use amber_widgets::text;
use ratatui::layout::Size;

use super::answers::Answers;
use super::dialect::Dialect;

/// A cell takes 32 bytes. The logs keep far more, as text.
const SCROLLBACK_ROWS: usize = 1000;
/// The least that holds a wide character and can scroll.
const SMALLEST: NonZeroU16 = NonZeroU16::new(2).unwrap();
/// Undoes the modes that a program which died may have left.
const RESET: &str =
    "\x1b[?47l\x1b[?1;9;1000;1002;1003;1005;1006;2004l\x1b[?25h\x1b[m\x1b7\x1b[r\x1b8";

pub(super) struct Emulator {
    parser: vt100::Parser<Answers>,
    dialect: Dialect,
    /// When the present instance was launched.
    started: Option<SystemTime>,
    /// The size that the program was last given.
    told: Option<Size>,
    /// `Some` while the program is thought to be alive.
    held_markers: Option<Vec<String>>,
}

impl Default for Emulator {
    fn default() -> Self {
        let (rows, columns) = (vt100::Parser::DEFAULT_ROWS, vt100::Parser::DEFAULT_COLS);
        let answers = Answers::default();
        Self {
            parser: vt100::Parser::new_with_callbacks(rows, columns, SCROLLBACK_ROWS, answers),
            dialect: Dialect::default(),
            started: None,
            told: None,
            held_markers: None,
        }
    }
}

impl Emulator {
    pub fn screen(&self) -> &vt100::Screen {
        self.parser.screen()
    }

    /// Returns the replies to any terminal queries in `bytes`.
    pub fn feed(&mut self, bytes: &[u8]) -> String {
        let output = self.dialect.translate(bytes);
        self.parser.process(output.as_bytes());
        std::mem::take(&mut self.parser.callbacks_mut().0)
    }

    /// Returns whether a new instance has been launched, which has not been sent a size yet.
    pub fn follow(&mut self, status: &Status) -> bool {
        let is_new = std::mem::replace(&mut self.started, status.started) != status.started;
        let is_alive = matches!(status.state, State::Running | State::Paused);
        let markers = std::mem::replace(&mut self.held_markers, is_alive.then(Vec::new));
        if is_new || !is_alive {
            markers.iter().flatten().for_each(|m| self.write_marker(m));
        }
        self.told = self.told.filter(|_| !is_new);
        is_new
    }

    /// Adds amber's own line, unless the program turns out to be still using the screen.
    pub fn mark(&mut self, marker: &str) {
        match &mut self.held_markers {
            Some(markers) => markers.push(marker.to_owned()),
            None => self.write_marker(marker),
        }
    }

    pub fn write_marker(&mut self, marker: &str) {
        self.dialect = Dialect::default();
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
