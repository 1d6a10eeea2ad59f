//! The files that the user fills in. Their lines are `NAME=value`, with no quoting rules.

use std::collections::BTreeMap;
use std::path::Path;

use amber_compiler::Diagnostic;
use amber_plan::inputs::{Input, InputKind};
use serde_json::Value;

use super::Objects;
use crate::outputs::folder::edited_text;
use crate::outputs::{Access, Folder};

/// It stands above a default, so that a later compilation can tell that from the user's choice.
const DEFAULT_NOTE: &str = "# default: ";

#[derive(Clone, Copy, PartialEq)]
pub(super) struct EnvFile {
    pub name: &'static str,
    /// The ConfigMap or Secret that it becomes.
    pub object: &'static str,
    pub is_secret: bool,
}

const ALL: [EnvFile; 3] = [
    EnvFile {
        name: "root-config.env",
        object: "amber-root-config",
        is_secret: false,
    },
    EnvFile {
        name: "root-config-secret.env",
        object: "amber-root-config-secret",
        is_secret: true,
    },
    EnvFile {
        name: "router-external.env",
        object: "amber-router-external",
        is_secret: true,
    },
];

impl EnvFile {
    pub fn of(input: &Input) -> Self {
        match input.kind {
            InputKind::Config => ALL[usize::from(input.secret)],
            InputKind::Slot(_) => ALL[2],
        }
    }

    /// What the user has set in it.
    fn choices(self, place: &Path) -> Result<BTreeMap<String, String>, Diagnostic> {
        let text = edited_text(&place.join(self.name))?.text;
        let lines = [""].into_iter().chain(text.lines()).zip(text.lines());
        let choices = lines.filter_map(|(above, line)| {
            let (name, value) = line.trim_start().split_once('=')?;
            let is_default = above.strip_prefix(DEFAULT_NOTE) == Some(value);
            let is_choice = !name.starts_with('#') && !value.is_empty() && !is_default;
            is_choice.then(|| (name.to_owned(), value.to_owned()))
        });
        Ok(choices.collect())
    }
}

/// Gives the files that have entries. A value that no input takes any more stays where it is.
pub(super) fn add(
    folder: &mut Folder,
    objects: &Objects,
    place: &Path,
) -> Result<Vec<EnvFile>, Diagnostic> {
    let mut earlier = Vec::new();
    for file in ALL {
        earlier.push((file, file.choices(place)?));
    }
    let mut texts: BTreeMap<&str, String> = BTreeMap::new();
    for input in objects.wanted.inputs() {
        let file = EnvFile::of(input);
        // A secret never moves to the ConfigMap by itself.
        let sources = earlier
            .iter_mut()
            .filter(|(old, _)| file.is_secret || !old.is_secret);
        let chosen = sources
            .filter_map(|(_, choices)| choices.remove(&input.variable))
            .last();
        let default = default_of(input, objects);
        let note = default
            .iter()
            .map(|value| format!("{DEFAULT_NOTE}{value}\n"));
        let text = texts.entry(file.name).or_default();
        text.extend(note);
        *text += &format!(
            "{}={}\n",
            input.variable,
            chosen.or(default).unwrap_or_default()
        );
    }
    let in_use = Vec::from_iter(ALL.into_iter().filter(|file| texts.contains_key(file.name)));
    for (file, unused) in earlier {
        let unused = unused
            .iter()
            .map(|(name, value)| format!("{name}={value}\n"));
        let text = texts.remove(file.name).unwrap_or_default() + &unused.collect::<String>();
        if in_use.contains(&file) || place.join(file.name).exists() {
            folder.add_as(Access::Settings, file.name, text);
        }
    }
    Ok(in_use)
}

fn default_of(input: &Input, objects: &Objects) -> Option<String> {
    let is_image = objects
        .image_inputs
        .iter()
        .any(|(_, image)| image.key == input.key);
    match input.default.as_ref().filter(|_| !input.secret)? {
        Value::String(name) if is_image && !name.contains(char::is_control) => Some(name.clone()),
        default => Some(default.to_string()),
    }
}
