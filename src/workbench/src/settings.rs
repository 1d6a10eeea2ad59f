//! The user's keys and looks.

use std::env;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use amber_compiler::{Diagnostic, Severity, Source, encoding};
use amber_keymaps::{Action, Keymap, KeymapError, Mode, Preset};
use amber_widgets::Theme;
use amber_widgets::screen::Hint;

#[derive(Default)]
pub struct Settings {
    pub(super) theme: Theme,
    pub(super) keymap: Keymap,
    /// Why the user's keymap is not in force.
    pub(super) problem: Option<Diagnostic>,
}

impl Settings {
    pub fn load(preset: Option<Preset>, ascii: bool) -> Self {
        let colour = variable("NO_COLOR").is_none();
        let theme = Theme::new(colour, ascii || lacks_unicode());
        let (keymap, problem) = match keymap_file().and_then(|file| read(&file, preset)) {
            Some(Ok(keymap)) => (Some(keymap), None),
            Some(Err(problem)) => (None, Some(problem)),
            None => (None, None),
        };
        let keymap = keymap.unwrap_or_else(|| Keymap::preset(preset.unwrap_or_default()));
        let problem = problem.map(|problem| Diagnostic {
            severity: Severity::Warning,
            ..problem
                .with_help("the default keys apply until this is fixed and amber is opened again")
        });
        Self {
            theme,
            keymap,
            problem,
        }
    }

    /// The preferred key, or nothing if there is none.
    pub(super) fn key(&self, mode: Mode, action: Action) -> String {
        self.keymap.keys(mode, action).next().unwrap_or_default()
    }

    /// Leaves out actions that have no key.
    pub(super) fn hints(&self, mode: Mode, offers: &[(Action, &'static str)]) -> Vec<Hint> {
        let hint = |&(action, label)| Hint {
            action,
            key: self.key(mode, action),
            label,
        };
        offers
            .iter()
            .map(hint)
            .filter(|hint| !hint.key.is_empty())
            .collect()
    }
}

pub fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

/// No locale at all usually means a container, whose terminal draws Unicode well enough.
fn lacks_unicode() -> bool {
    let locale = ["LC_ALL", "LC_CTYPE", "LANG"]
        .into_iter()
        .find_map(variable);
    let charset = locale
        .as_ref()
        .and_then(|locale| locale.split_once('.'))
        .map(|parts| parts.1);
    charset.is_some_and(|charset| !charset.to_ascii_lowercase().starts_with("utf"))
        || variable("TERM").is_some_and(|term| term == "linux" || term.starts_with("vt"))
}

fn keymap_file() -> Option<PathBuf> {
    let chosen = variable("XDG_CONFIG_HOME")
        .map(PathBuf::from)
        .filter(|path| path.is_absolute());
    let folder = chosen.or_else(|| Some(env::home_dir()?.join(".config")))?;
    Some(folder.join("amber/keymap.json5"))
}

/// `None` if there is no such file.
fn read(file: &Path, preset: Option<Preset>) -> Option<Result<Keymap, Diagnostic>> {
    let name = file.to_string_lossy();
    Some(
        match std::fs::read(file).map(|bytes| encoding::decode(&bytes)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return None,
            Err(error) => Err(Diagnostic::error(format!("cannot read {name}: {error}"))),
            Ok(Err(error)) => Err(error.diagnostic(&name)),
            Ok(Ok(decoded)) => Keymap::parse(&decoded.text, preset)
                .map_err(|error| place(&error, &Source::new(name, decoded.text))),
        },
    )
}

fn place(error: &KeymapError, source: &Source) -> Diagnostic {
    let text = source.text();
    let start: usize = text
        .split_inclusive('\n')
        .take(error.line - 1)
        .map(str::len)
        .sum();
    let before = text[start..].chars().take(error.column - 1);
    let at = start + before.map(char::len_utf8).sum::<usize>();
    Diagnostic::error(&error.message).at(source.locate(at..at))
}
