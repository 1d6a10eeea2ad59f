//! Sends each key to whatever has the keyboard.

mod actions;
mod mouse;
mod programs;

use amber_keymaps::{Action, Group, Key, Lookup, Mode};
use amber_widgets::Tone;
use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::Workbench;
pub use mouse::Drag;

impl Workbench {
    pub(super) fn handle(&mut self, event: Event) {
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.press(key),
            Event::Paste(text) => self.paste(&text),
            Event::Mouse(mouse) => self.point(mouse),
            _ => {}
        }
        self.open_form_if_due();
        self.stale = true;
    }

    pub(super) fn mode(&self) -> Mode {
        match &self.layer {
            Some(layer) => layer.mode(),
            None if self.editor.is_some() => Mode::Editor,
            None if self.typing => Mode::Program,
            None => Mode::Browse,
        }
    }

    fn press(&mut self, key: KeyEvent) {
        let mut pressed = std::mem::take(&mut self.pressed);
        pressed.push(key);
        let keys: Vec<Key> = pressed.iter().map(|&key| key.into()).collect();
        match (self.settings.keymap.lookup(self.mode(), &keys), self.mode()) {
            (Lookup::Action(action), _) => self.dispatch(action),
            (Lookup::Prefix, _) => self.pressed = pressed,
            (Lookup::Unbound, Mode::Program) => {
                pressed.into_iter().for_each(|key| self.terminals.key(key))
            }
            (Lookup::Unbound, mode) if pressed.len() == 1 && hides_escape(key, mode) => {
                self.escape_then(key.code)
            }
            (Lookup::Unbound, Mode::Browse) => {}
            (Lookup::Unbound, _) if pressed.len() > 1 => {}
            (Lookup::Unbound, Mode::Dialog) => self.type_in_layer(key),
            (Lookup::Unbound, Mode::Editor) => {
                let now = self.now();
                self.editor
                    .iter_mut()
                    .for_each(|editor| editor.key(key, now));
            }
        }
    }

    /// Since it may have been Alt after all, the key is dropped if it would do more than look or quit.
    fn escape_then(&mut self, code: KeyCode) {
        self.press(KeyCode::Esc.into());
        let key = KeyEvent::from(code);
        if self.mode() == Mode::Browse
            && let Lookup::Action(action) = self.settings.keymap.lookup(Mode::Browse, &[key.into()])
            && action.group() != Group::Programs
            && ![Action::ClearLogs, Action::SaveLogs].contains(&action)
        {
            self.dispatch(action);
        }
    }

    fn dispatch(&mut self, action: Action) {
        if self.layer.is_some() {
            self.act_in_layer(action);
        } else if self.editor.is_some() {
            self.act_in_editor(action);
        } else {
            self.act(action);
        }
    }

    fn paste(&mut self, text: &str) {
        // Terminals paste line ends as carriage returns.
        let lines = text.replace("\r\n", "\n").replace('\r', "\n");
        let now = self.now();
        match self.mode() {
            Mode::Dialog => self.edit_field(|field| field.paste(&lines)),
            Mode::Editor => self
                .editor
                .iter_mut()
                .for_each(|editor| editor.paste(&lines, now)),
            Mode::Program => self.terminals.paste(text),
            Mode::Browse => self.say(Tone::Plain, "there is nothing to paste into here"),
        }
    }
}

/// Esc and a key that arrive together, as over a slow link, read as Alt and that key.
fn hides_escape(key: KeyEvent, mode: Mode) -> bool {
    let edits_text = |character| mode != Mode::Browse && "bdfhnpv<>[]".contains(character);
    key.modifiers.contains(KeyModifiers::ALT)
        && !key.modifiers.contains(KeyModifiers::CONTROL)
        && matches!(key.code, KeyCode::Char(character) if !edits_text(character))
}
