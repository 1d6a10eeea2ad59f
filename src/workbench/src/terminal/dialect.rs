//! Rewrites a program's output into what vt100 handles, and handles safely.

use std::fmt::Write;

use amber_control::output::EscapeStream;

/// What `_` to `~` stand for while the line-drawing character set is chosen.
const LINE_DRAWING: &str = " ◆▒␉␌␍␊°±␤␋┘┐┌└┼⎺⎻─⎼⎽├┤┴┬│≤≥π≠£·";
/// vt100 panics later if this widens a character in the bottom right corner.
const EMOJI_PRESENTATION: char = '\u{fe0f}';
/// Programs repeat a character within a row; more would only let a few bytes stall the screen.
const MOST_REPEATS: u16 = 512;

#[derive(Default)]
pub(super) struct Dialect {
    escapes: EscapeStream,
    writer: Writer,
}

#[derive(Default)]
struct Writer {
    output: String,
    draws_lines: bool,
}

impl Dialect {
    /// Only whole sequences come out, and no titles, clipboard codes or other strings.
    pub fn translate(&mut self, bytes: &[u8]) -> String {
        self.escapes.advance(&mut self.writer, bytes);
        std::mem::take(&mut self.writer.output)
    }
}

impl vte::Perform for Writer {
    fn print(&mut self, character: char) {
        match character {
            EMOJI_PRESENTATION => {}
            // vt100 would leave it out.
            char::REPLACEMENT_CHARACTER => self.output.push('?'),
            '_'..='~' if self.draws_lines => {
                let place = character as usize - '_' as usize;
                self.output.extend(LINE_DRAWING.chars().nth(place));
            }
            _ => self.output.push(character),
        }
    }

    fn execute(&mut self, byte: u8) {
        if matches!(byte, 0x08..=0x0d) {
            self.output.push(byte.into());
        }
    }

    fn esc_dispatch(&mut self, intermediates: &[u8], _: bool, action: u8) {
        match (intermediates, action) {
            (b"(", _) => self.draws_lines = action == b'0',
            ([], b'D') => self.output.push('\n'),
            ([], b'E') => self.output.push_str("\r\n"),
            ([], _) => {
                self.draws_lines &= action != b'c';
                self.output.extend(['\x1b', action.into()]);
            }
            _ => {}
        }
    }

    fn csi_dispatch(&mut self, all: &vte::Params, marks: &[u8], is_cut: bool, action: char) {
        match (marks, action) {
            _ if is_cut => return,
            ([], 's') => return self.output.push_str("\x1b7"),
            ([], 'u') => return self.output.push_str("\x1b8"),
            _ => self.output.push_str("\x1b["),
        }
        let limit = if action == 'b' {
            MOST_REPEATS
        } else {
            u16::MAX
        };
        let (private, intermediates) = marks.split_at(marks.partition_point(|&mark| mark >= b'<'));
        self.output.extend(private.iter().copied().map(char::from));
        let mut separator = "";
        for parameter in all {
            for value in parameter {
                // Writing to a string cannot fail.
                let _ = write!(self.output, "{separator}{}", limit.min(*value));
                separator = ":";
            }
            separator = ";";
        }
        (self.output).extend(
            intermediates
                .iter()
                .copied()
                .map(char::from)
                .chain([action]),
        );
    }
}
