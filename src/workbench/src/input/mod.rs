//! Sends each key to whatever has the keyboard.

mod actions;
mod mouse;
mod programs;

use amber_keymaps::{Action, Group, Key, Lookup, Mode};
use amber_widgets::Tone;
use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};

use super::Workbench;
use crate::layers::Layer;
use mouse::Drag;

#[derive(Default)]
pub struct InputState {
    /// The start of a key sequence.
    pub pressed: Vec<KeyEvent>,
    /// What arrives during a save waits for it, since the outcome decides what a key means.
    pub deferred: Option<Vec<Event>>,
    drag: Option<Drag>,
    mouse_is_off: bool,
}

impl Workbench {
    pub(super) fn handle(&mut self, event: Event) {
        if let Some(deferred) = &mut self.input.deferred {
            return deferred.push(event);
        }
        match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => self.press(key),
            Event::Paste(text) => self.paste(&text),
            Event::Mouse(mouse) => self.mouse(mouse),
            _ => {}
        }
        self.open_form_if_due();
        self.stale = true;
    }

    pub(super) fn mode(&self) -> Mode {
        match &self.layers.top {
            Some(layer) => layer.mode(),
            None if self.editor.is_some() => Mode::Editor,
            None if self.cx.typing => Mode::Program,
            None => Mode::Browse,
        }
    }

    fn press(&mut self, key: KeyEvent) {
        let mut pressed = std::mem::take(&mut self.input.pressed);
        pressed.push(key);
        let keys: Vec<Key> = pressed.iter().map(|&key| key.into()).collect();
        match (
            self.cx.settings.keymap.lookup(self.mode(), &keys),
            self.mode(),
        ) {
            (Lookup::Action(action), _) => self.dispatch(action),
            (Lookup::Prefix, _) => self.input.pressed = pressed,
            (Lookup::Unbound, Mode::Program) => pressed
                .into_iter()
                .for_each(|key| self.panes.terminals.key(key)),
            (Lookup::Unbound, mode) if pressed.len() == 1 && hides_escape(key, mode) => {
                self.escape_then(key.code)
            }
            (Lookup::Unbound, Mode::Browse) => {}
            (Lookup::Unbound, _) if pressed.len() > 1 => {}
            (Lookup::Unbound, Mode::Dialog) => {
                let effect = self.layers.key(key);
                self.perform(effect);
            }
            (Lookup::Unbound, Mode::Editor) => {
                let now = self.cx.now();
                self.editor.iter_mut().for_each(|e| e.key(key, now));
            }
        }
    }

    /// The user may really have pressed Alt, so a key that controls programs or logs is dropped.
    fn escape_then(&mut self, code: KeyCode) {
        self.press(KeyCode::Esc.into());
        let key = KeyEvent::from(code);
        if self.mode() == Mode::Browse
            && let Lookup::Action(action) =
                self.cx.settings.keymap.lookup(Mode::Browse, &[key.into()])
            && action.group() != Group::Programs
            && ![Action::ClearLogs, Action::SaveLogs].contains(&action)
        {
            self.dispatch(action);
        }
    }

    fn dispatch(&mut self, action: Action) {
        let effect = match (&self.layers.top, &mut self.editor) {
            // The palette's actions are for the panes.
            (Some(Layer::Help(_)), Some(_)) if action == Action::Palette => None,
            (Some(_), _) => self.layers.act(action),
            (None, Some(editor)) => editor.act(action, &self.cx, &mut self.panes.problems.selected),
            (None, None) => return self.act(action),
        };
        self.perform(effect);
    }

    fn paste(&mut self, text: &str) {
        // Terminals paste line ends as carriage returns.
        let lines = text.replace("\r\n", "\n").replace('\r', "\n");
        let now = self.cx.now();
        match self.mode() {
            Mode::Dialog => {
                let effect = self.layers.edit_field(|field| field.paste(&lines));
                self.perform(effect);
            }
            Mode::Editor => self.editor.iter_mut().for_each(|e| e.paste(&lines, now)),
            Mode::Program => self.panes.terminals.paste(text),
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
