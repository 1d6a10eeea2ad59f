//! Replies to the terminal queries that full-screen programs send and wait on.
//!
//! No answer holds text that a program chose, and the clipboard is neither read nor written.

use vt100::{MouseProtocolEncoding, Screen};

/// A program that asks faster than it reads gets no more than this at a time.
const MOST_BYTES: usize = 4 << 10;

#[derive(Default)]
pub(super) struct Answers(pub String);

impl vt100::Callbacks for Answers {
    fn unhandled_csi(
        &mut self,
        screen: &mut Screen,
        first: Option<u8>,
        second: Option<u8>,
        parameters: &[&[u16]],
        action: char,
    ) {
        let parameter = parameters.first().and_then(|values| values.first());
        let parameter = parameter.copied().unwrap_or(0);
        let (rows, columns) = screen.size();
        let (row, column) = screen.cursor_position();
        let (row, column) = (row + 1, column.saturating_add(1).min(columns.get()));
        let answer = match (first, second, action, parameter) {
            (None, _, 'n', 5) => "\x1b[0n".to_owned(),
            (None, _, 'n', 6) => format!("\x1b[{row};{column}R"),
            (Some(b'?'), _, 'n', 6) => format!("\x1b[?{row};{column}R"),
            (None, _, 'c', 0) => "\x1b[?62;22c".to_owned(),
            (Some(b'>'), _, 'c', 0) => "\x1b[>1;10;0c".to_owned(),
            (None, _, 't', 18) => format!("\x1b[8;{rows};{columns}t"),
            (Some(b'?'), Some(b'$'), 'p', mode) => {
                let state = is_set(screen, mode).map_or(0, |is_set| 2 - u8::from(is_set));
                format!("\x1b[?{mode};{state}$y")
            }
            _ => return,
        };
        if self.0.len() < MOST_BYTES {
            self.0.push_str(&answer);
        }
    }
}

fn is_set(screen: &Screen, mode: u16) -> Option<bool> {
    Some(match mode {
        1 => screen.application_cursor(),
        25 => !screen.hide_cursor(),
        47 | 1049 => screen.alternate_screen(),
        1006 => screen.mouse_protocol_encoding() == MouseProtocolEncoding::Sgr,
        2004 => screen.bracketed_paste(),
        _ => return None,
    })
}
