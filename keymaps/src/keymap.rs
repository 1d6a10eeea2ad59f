//! Bindings in force: the default preset, then another preset, then the user's file.

use crate::file::{self, Entry, overlap};
use crate::{Action, Key, KeymapError, Mode};

/// Without these a user could be shut in.
const WAYS_OUT: [(Mode, Action); 4] = [
    (Mode::Browse, Action::Quit),
    (Mode::Editor, Action::Back),
    (Mode::Dialog, Action::Back),
    (Mode::Program, Action::StopTyping),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Preset {
    #[default]
    Default,
    Vim,
    Emacs,
}

impl Preset {
    pub const ALL: [Self; 3] = [Self::Default, Self::Vim, Self::Emacs];

    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Vim => "vim",
            Self::Emacs => "emacs",
        }
    }

    fn entries(self) -> Vec<Entry> {
        let text = match self {
            Self::Default => include_str!("../presets/default.json5"),
            Self::Vim => include_str!("../presets/vim.json5"),
            Self::Emacs => include_str!("../presets/emacs.json5"),
        };
        file::parse(text).expect("the presets are tested").entries
    }
}

/// What some presses mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup {
    Action(Action),
    /// The start of a longer sequence.
    Prefix,
    Unbound,
}

pub struct Keymap {
    /// Later files first, so that hints show the keys a user chose.
    bindings: Vec<Entry>,
}

impl Default for Keymap {
    fn default() -> Self {
        Self::preset(Preset::Default)
    }
}

impl Keymap {
    pub fn preset(preset: Preset) -> Self {
        let mut keymap = Self {
            bindings: Preset::Default.entries(),
        };
        keymap.overlay(preset.entries());
        keymap
    }

    /// A user's file over `preset`, or else over the preset that the file names.
    pub fn parse(text: &str, preset: Option<Preset>) -> Result<Self, KeymapError> {
        let file = file::parse(text)?;
        let mut keymap = Self::preset(preset.or(file.preset).unwrap_or_default());
        keymap.overlay(file.entries);
        for (mode, action) in WAYS_OUT {
            if keymap.keys(mode, action).next().is_none() {
                let (mode, action) = (mode.name(), action.name());
                let message = format!("no key is left for `{action}` in `{mode}`; bind one");
                return Err(KeymapError::of_whole_file(message));
            }
        }
        Ok(keymap)
    }

    fn overlay(&mut self, mut entries: Vec<Entry>) {
        let is_replaced = |old: &Entry| {
            (entries.iter()).any(|new| new.mode == old.mode && overlap(&new.keys, &old.keys))
        };
        self.bindings.retain(|old| !is_replaced(old));
        entries.retain(|entry| entry.action.is_some());
        self.bindings.splice(..0, entries);
    }

    pub fn lookup(&self, mode: Mode, pressed: &[Key]) -> Lookup {
        let found = (self.bindings.iter()).find(|b| b.mode == mode && b.keys.starts_with(pressed));
        match found {
            Some(Entry {
                keys,
                action: Some(action),
                ..
            }) if keys == pressed => Lookup::Action(*action),
            Some(_) => Lookup::Prefix,
            None => Lookup::Unbound,
        }
    }

    /// Each way to ask for `action`, as the screen shows it, the preferred one first.
    pub fn keys(&self, mode: Mode, action: Action) -> impl Iterator<Item = String> {
        (self.bindings.iter())
            .filter(move |binding| binding.mode == mode && binding.action == Some(action))
            .map(|binding| {
                let keys: Vec<String> = binding.keys.iter().map(Key::to_string).collect();
                keys.join(if keys.iter().all(|key| key.len() == 1) {
                    ""
                } else {
                    " "
                })
            })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn lookup(keymap: &Keymap, mode: Mode, keys: &str) -> Lookup {
        let keys: Vec<Key> = keys.split(' ').map(|key| key.parse().unwrap()).collect();
        keymap.lookup(mode, &keys)
    }

    #[test]
    fn every_preset_has_a_key_for_every_action() {
        for preset in Preset::ALL {
            let keymap = Keymap::parse("{ version: 1 }", Some(preset)).unwrap();
            for &action in Action::ALL {
                let mut keys = keymap.keys(action.modes()[0], action);
                assert!(keys.next().is_some(), "{preset:?} lacks {action:?}");
            }
        }
    }

    #[test]
    fn a_file_adds_frees_and_replaces_keys_of_its_preset() {
        let text =
            "{ version: 1, preset: 'vim', browse: { f5: 'restart', x: null, 's s': 'stop' } }";
        let keymap = Keymap::parse(text, None).unwrap();
        let restart: Vec<_> = keymap.keys(Mode::Browse, Action::Restart).collect();
        assert_eq!(restart, ["F5", "r"]);
        assert_eq!(lookup(&keymap, Mode::Browse, "x"), Lookup::Unbound);
        assert_eq!(lookup(&keymap, Mode::Browse, "s"), Lookup::Prefix);
        assert_eq!(
            lookup(&keymap, Mode::Browse, "s s"),
            Lookup::Action(Action::Stop)
        );
        assert_eq!(
            lookup(&keymap, Mode::Browse, "g g"),
            Lookup::Action(Action::Top)
        );
        assert_eq!(lookup(&keymap, Mode::Dialog, "f5"), Lookup::Unbound);
    }

    #[test]
    fn mistakes_are_placed_and_explained() {
        for (line, expected) in [
            (
                "browse: { r: 'restrat' }",
                "2:14: unknown action `restrat`; did you mean `restart`?",
            ),
            (
                "browse: { 'ctl-r': 'restart' }",
                "2:11: `ctl-r` is not a key",
            ),
            (
                "browse: { r: 'stop', 'r r': 'start' }",
                "2:22: `r r` clashes",
            ),
            (
                "browse: { r: 'save' }",
                "2:14: `save` does nothing in `browse`; move it to `editor`",
            ),
            (
                "browse: { r: [[[]]] }",
                "2:14: invalid type: sequence, expected a name",
            ),
            (
                "editor: { s: 'save' }",
                "2:11: `s` is typed as text in `editor`",
            ),
            (
                "brwose: {}",
                "2:1: unknown field `brwose`; did you mean `browse`?",
            ),
            (
                "preset: 'helix'",
                "2:9: unknown preset `helix`; use one of default, vim, emacs",
            ),
            (
                "version: 2",
                "2:10: this amber reads keymaps of version 1, not 2",
            ),
            ("browse: { r 'stop' }", "2:13: expected colon"),
            (
                "program: { 'ctrl-a': null }",
                "1:1: no key is left for `stop-typing`",
            ),
        ] {
            let error = Keymap::parse(&format!("{{ version: 1,\n{line} }}"), None)
                .err()
                .unwrap();
            assert!(error.to_string().starts_with(expected), "{line}: {error}");
        }
        let error = Keymap::parse("{}", None).err().unwrap();
        assert!(error.message.contains("add `version: 1`"));
    }

    proptest! {
        #[test]
        fn any_key_text_is_bound_or_refused_on_its_line(keys in "(ctrl-|alt-|shift-|f|[ -&(-Z]|é){0,5}") {
            let text = format!("{{ version: 1, browse: {{ 'alt-z': 'quit',\n'{keys}': 'help' }} }}");
            match Keymap::parse(&text, None) {
                Ok(keymap) => prop_assert!(keymap.keys(Mode::Browse, Action::Help).count() > 1),
                Err(error) => prop_assert_eq!(error.line, 2),
            }
        }
    }
}
