//! One key press, as a keymap spells it and as the screen shows it.

use std::fmt;
use std::str::FromStr;

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// Each key's name in a keymap, and on the screen.
const NAMES: [(&str, &str, KeyCode); 15] = [
    ("enter", "Enter", KeyCode::Enter),
    ("esc", "Esc", KeyCode::Esc),
    ("tab", "Tab", KeyCode::Tab),
    ("space", "Space", KeyCode::Char(' ')),
    ("backspace", "Backspace", KeyCode::Backspace),
    ("delete", "Delete", KeyCode::Delete),
    ("insert", "Insert", KeyCode::Insert),
    ("home", "Home", KeyCode::Home),
    ("end", "End", KeyCode::End),
    ("pageup", "PgUp", KeyCode::PageUp),
    ("pagedown", "PgDn", KeyCode::PageDown),
    ("up", "↑", KeyCode::Up),
    ("down", "↓", KeyCode::Down),
    ("left", "←", KeyCode::Left),
    ("right", "→", KeyCode::Right),
];

const MODIFIERS: [(&str, KeyModifiers); 3] = [
    ("Ctrl", KeyModifiers::CONTROL),
    ("Alt", KeyModifiers::ALT),
    ("Shift", KeyModifiers::SHIFT),
];

/// Presses that a terminal cannot tell apart are one key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key {
    code: KeyCode,
    modifiers: KeyModifiers,
}

impl Key {
    fn new(code: KeyCode, modifiers: KeyModifiers) -> Self {
        use KeyCode::Char;
        let (control, shift) = (KeyModifiers::CONTROL, KeyModifiers::SHIFT);
        let (code, modifiers) = match code {
            KeyCode::BackTab => (KeyCode::Tab, modifiers | shift),
            Char(c) if modifiers.contains(control) => match c.to_ascii_lowercase() {
                'i' => (KeyCode::Tab, modifiers - control),
                'm' => (KeyCode::Enter, modifiers - control),
                '[' => (KeyCode::Esc, modifiers - control),
                '2' | '@' => (Char(' '), modifiers - shift),
                '4' => (Char('\\'), modifiers - shift),
                '5' => (Char(']'), modifiers - shift),
                '6' => (Char('^'), modifiers - shift),
                '7' | '_' => (Char('/'), modifiers - shift),
                c => (Char(c), modifiers - shift),
            },
            Char(c) if modifiers.contains(shift) => {
                (Char(c.to_ascii_uppercase()), modifiers - shift)
            }
            _ => (code, modifiers),
        };
        Self { code, modifiers }
    }

    /// Whether pressing it in a text box writes a character.
    pub(crate) fn is_text(self) -> bool {
        matches!(self.code, KeyCode::Char(_)) && self.modifiers.is_empty()
    }
}

impl From<KeyEvent> for Key {
    fn from(event: KeyEvent) -> Self {
        Self::new(event.code, event.modifiers)
    }
}

impl FromStr for Key {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (mut rest, mut modifiers) = (text, KeyModifiers::NONE);
        while let Some((prefix, after)) = rest.split_once('-')
            && let Some((_, modifier)) = MODIFIERS.iter().find(|m| m.0.eq_ignore_ascii_case(prefix))
        {
            (rest, modifiers) = (after, modifiers | *modifier);
        }
        let code = code(rest).ok_or_else(|| {
            let names = NAMES.map(|(name, ..)| name).join(", ");
            format!(
                "`{text}` is not a key; write one character, f1 to f24 or one of {names}, \
                 after any of `ctrl-`, `alt-` and `shift-`"
            )
        })?;
        Ok(Self::new(code, modifiers))
    }
}

fn code(name: &str) -> Option<KeyCode> {
    if let Ok(character) = name.parse::<char>() {
        return (!character.is_control()).then_some(KeyCode::Char(character));
    }
    if let Some((.., code)) = NAMES.iter().find(|n| n.0.eq_ignore_ascii_case(name)) {
        return Some(*code);
    }
    let number = name.strip_prefix(['f', 'F'])?.parse().ok()?;
    (1..=24).contains(&number).then_some(KeyCode::F(number))
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, _) in MODIFIERS.iter().filter(|m| self.modifiers.contains(m.1)) {
            write!(f, "{name}-")?;
        }
        match (NAMES.iter().find(|name| name.2 == self.code), self.code) {
            (Some((_, shown, _)), _) => f.write_str(shown),
            (_, KeyCode::Char(c)) if self.modifiers.contains(KeyModifiers::CONTROL) => {
                write!(f, "{}", c.to_ascii_uppercase())
            }
            (_, code) => code.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_match_what_the_terminal_sends() {
        let (none, control) = (KeyModifiers::NONE, KeyModifiers::CONTROL);
        for (text, code, modifiers, shown) in [
            ("R", KeyCode::Char('R'), KeyModifiers::SHIFT, "R"),
            ("shift-r", KeyCode::Char('R'), none, "R"),
            ("Ctrl-S", KeyCode::Char('s'), control, "Ctrl-S"),
            ("ctrl-]", KeyCode::Char('5'), control, "Ctrl-]"),
            ("ctrl-@", KeyCode::Char(' '), control, "Ctrl-Space"),
            ("shift-tab", KeyCode::BackTab, none, "Shift-Tab"),
            ("-", KeyCode::Char('-'), none, "-"),
            ("alt--", KeyCode::Char('-'), KeyModifiers::ALT, "Alt--"),
            ("f12", KeyCode::F(12), none, "F12"),
        ] {
            let key: Key = text.parse().unwrap();
            assert_eq!(key, KeyEvent::new(code, modifiers).into(), "{text}");
            assert_eq!(key.to_string(), shown);
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["", "ctrl-", "hyper-x", "f0", "f99", "ab", "\x1b"] {
            assert!(text.parse::<Key>().is_err(), "{text:?}");
        }
    }
}
