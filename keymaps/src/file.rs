//! Reads a keymap file. Each check runs inside the parser, so its error has a position.

use std::fmt;

use serde::Deserialize;
use serde::de::{DeserializeSeed, Deserializer, Error, MapAccess, Visitor};

use crate::{Action, Key, Mode, Preset};

const VERSION: u32 = 1;

/// Why a keymap was refused. Lines and columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{line}:{column}: {message}")]
#[non_exhaustive]
pub struct KeymapError {
    pub message: String,
    pub line: usize,
    pub column: usize,
}

impl KeymapError {
    pub(crate) fn of_whole_file(message: String) -> Self {
        Self {
            message,
            line: 1,
            column: 1,
        }
    }
}

/// Binds keys, or frees them if there is no action.
pub(crate) struct Entry {
    pub mode: Mode,
    pub keys: Vec<Key>,
    pub action: Option<Action>,
}

#[derive(Default)]
pub(crate) struct KeymapFile {
    pub preset: Option<Preset>,
    pub entries: Vec<Entry>,
}

pub(crate) fn parse(text: &str) -> Result<KeymapFile, KeymapError> {
    json5::from_str(text).map_err(|error| {
        let message = error.to_string();
        match error.position() {
            Some(at) => KeymapError {
                message: message.trim_end_matches(&format!(" at {at}")).to_owned(),
                line: at.line + 1,
                column: at.column + 1,
            },
            None => KeymapError::of_whole_file(message),
        }
    })
}

impl<'de> Deserialize<'de> for KeymapFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

#[derive(Clone, Copy)]
enum Field {
    Version,
    Preset,
    Keys(Mode),
}

impl<'de> Visitor<'de> for KeymapFile {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a keymap")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        let mut fields = vec![("version", Field::Version), ("preset", Field::Preset)];
        fields.extend(Mode::ALL.map(|mode| (mode.name(), Field::Keys(mode))));
        let presets = Preset::ALL.map(|preset| (preset.name(), preset));
        let mut has_version = false;
        while let Some(field) =
            map.next_key_seed(Word(|name: &str| choose("field", name, &fields)))?
        {
            match field {
                Field::Version => has_version = map.next_value_seed(Version).map(|()| true)?,
                Field::Preset => {
                    let preset = Word(|name: &str| choose("preset", name, &presets));
                    self.preset = Some(map.next_value_seed(preset)?);
                }
                Field::Keys(mode) => map.next_value_seed(Table(mode, &mut self.entries))?,
            }
        }
        match has_version {
            true => Ok(self),
            false => Err(Error::custom(format!(
                "the keymap has no version; add `version: {VERSION}`"
            ))),
        }
    }
}

struct Version;

impl<'de> DeserializeSeed<'de> for Version {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_u64(self)
    }
}

impl Visitor<'_> for Version {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "the version, {VERSION}")
    }

    fn visit_u64<E: Error>(self, version: u64) -> Result<(), E> {
        if version == u64::from(VERSION) {
            return Ok(());
        }
        Err(E::custom(format!(
            "this amber reads keymaps of version {VERSION}, not {version}"
        )))
    }
}

/// One mode's bindings, added to a list.
struct Table<'a>(Mode, &'a mut Vec<Entry>);

impl<'de> DeserializeSeed<'de> for Table<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_map(self)
    }
}

impl<'de> Visitor<'de> for Table<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("keys and their actions")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let Self(mode, entries) = self;
        while let Some(keys) =
            map.next_key_seed(Word(|text: &str| sequence(text, mode, entries)))?
        {
            let action = map.next_value_seed(Word(|name: &str| action(name, mode)))?;
            entries.push(Entry { mode, keys, action });
        }
        Ok(())
    }
}

/// A string, read by a function.
struct Word<F>(F);

impl<'de, T, F: FnOnce(&str) -> Result<T, String>> DeserializeSeed<'de> for Word<F> {
    type Value = T;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<T, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<T, F: FnOnce(&str) -> Result<T, String>> Visitor<'_> for Word<F> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a name in quotes")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        self.0(text).map_err(E::custom)
    }

    fn visit_unit<E: Error>(self) -> Result<T, E> {
        self.visit_str("null")
    }
}

fn sequence(text: &str, mode: Mode, earlier: &[Entry]) -> Result<Vec<Key>, String> {
    let keys: Vec<Key> = text
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<_, _>>()?;
    let first = keys
        .first()
        .ok_or("the key is empty; the space bar is `space`")?;
    if mode != Mode::Browse && first.is_text() {
        let mode = mode.name();
        return Err(format!(
            "`{first}` is typed as text in `{mode}`; add `ctrl-` or `alt-`"
        ));
    }
    let clashes = |entry: &Entry| {
        let overlaps = entry.action.is_some() && overlap(&entry.keys, &keys);
        entry.mode == mode && (overlaps || entry.keys == keys)
    };
    if earlier.iter().any(clashes) {
        return Err(format!(
            "`{text}` clashes with a key bound above; keep one of them"
        ));
    }
    Ok(keys)
}

/// Whether one sequence would hide the other.
pub(crate) fn overlap(a: &[Key], b: &[Key]) -> bool {
    a.starts_with(b) || b.starts_with(a)
}

fn action(name: &str, mode: Mode) -> Result<Option<Action>, String> {
    if name == "null" {
        return Ok(None);
    }
    let actions: Vec<_> = Action::ALL
        .iter()
        .map(|&action| (action.name(), action))
        .collect();
    let action = choose("action", name, &actions)?;
    if !action.modes().contains(&mode) {
        let (mode, home) = (mode.name(), action.modes()[0].name());
        return Err(format!(
            "`{name}` does nothing in `{mode}`; move it to `{home}`"
        ));
    }
    Ok(Some(action))
}

fn choose<T: Copy>(kind: &str, name: &str, choices: &[(&str, T)]) -> Result<T, String> {
    if let Some((_, choice)) = choices.iter().find(|(known, _)| *known == name) {
        return Ok(*choice);
    }
    let names = choices.iter().map(|(known, _)| *known);
    let advice = match names
        .clone()
        .min_by_key(|known| strsim::osa_distance(name, known))
    {
        Some(near) if strsim::osa_distance(name, near) <= 2 => format!("did you mean `{near}`?"),
        _ => format!("use one of {}", names.collect::<Vec<_>>().join(", ")),
    };
    Err(format!("unknown {kind} `{name}`; {advice}"))
}
