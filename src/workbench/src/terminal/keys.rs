//! Keys and pastes as xterm sends them.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// Empty for a key that xterm does not report.
pub(super) fn key(event: KeyEvent, screen: &vt100::Screen) -> String {
    let held = |modifier| event.modifiers.contains(modifier);
    let modifiers = u8::from(held(KeyModifiers::SHIFT))
        + 2 * u8::from(held(KeyModifiers::ALT))
        + 4 * u8::from(held(KeyModifiers::CONTROL));
    let lettered = |letter: char, is_application: bool| match modifiers {
        0 if is_application => format!("\x1bO{letter}"),
        0 => format!("\x1b[{letter}"),
        _ => format!("\x1b[1;{}{letter}", modifiers + 1),
    };
    let cursor = |letter| lettered(letter, screen.application_cursor());
    let numbered = |number: u8| match modifiers {
        0 => format!("\x1b[{number}~"),
        _ => format!("\x1b[{number};{}~", modifiers + 1),
    };
    let character = |character: char| {
        if held(KeyModifiers::ALT) {
            format!("\x1b{character}")
        } else {
            character.to_string()
        }
    };
    match event.code {
        KeyCode::Char(typed) if held(KeyModifiers::CONTROL) => character(control(typed)),
        KeyCode::Char(typed) => character(typed),
        KeyCode::Enter => character('\r'),
        KeyCode::Backspace if held(KeyModifiers::CONTROL) => character('\x08'),
        KeyCode::Backspace => character('\x7f'),
        KeyCode::Esc => character('\x1b'),
        KeyCode::Tab if !held(KeyModifiers::SHIFT) => character('\t'),
        KeyCode::Tab | KeyCode::BackTab => "\x1b[Z".to_owned(),
        KeyCode::Up => cursor('A'),
        KeyCode::Down => cursor('B'),
        KeyCode::Right => cursor('C'),
        KeyCode::Left => cursor('D'),
        KeyCode::Home => cursor('H'),
        KeyCode::End => cursor('F'),
        KeyCode::Insert => numbered(2),
        KeyCode::Delete => numbered(3),
        KeyCode::PageUp => numbered(5),
        KeyCode::PageDown => numbered(6),
        KeyCode::F(n @ 1..=4) => lettered(char::from(b'O' + n), true),
        KeyCode::F(n @ 5..=12) => numbered([15, 17, 18, 19, 20, 21, 23, 24][usize::from(n) - 5]),
        _ => String::new(),
    }
}

fn control(typed: char) -> char {
    match typed {
        '@'..='_' | 'a'..='z' => char::from(typed as u8 & 0x1f),
        ' ' | '2' => '\0',
        '3'..='7' => char::from(typed as u8 - b'3' + 0x1b),
        '/' | '-' => '\x1f',
        '8' | '?' => '\x7f',
        _ => typed,
    }
}

/// Control codes are left out, so that pasted text cannot end the paste and act as keys.
pub(super) fn paste(text: &str, screen: &vt100::Screen) -> String {
    let mut text = text.replace("\r\n", "\r").replace('\n', "\r");
    text.retain(|character| !character.is_control() || matches!(character, '\r' | '\t'));
    if screen.bracketed_paste() {
        format!("\x1b[200~{text}\x1b[201~")
    } else {
        text
    }
}
