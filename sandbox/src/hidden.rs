//! The files that no program or image may get: inputs, amber's state, and copies of them.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::real_paths::{as_bytes, routes_to};

/// What may stand before the original's name in that of a copy.
const COPY_PREFIXES: [&str; 5] = ["", ".", "#", ".#", "._"];
/// A name that goes on like this is a copy, whatever else follows: `.env.unsaved-x7Kq2p`.
const COPY_WORDS: [&str; 8] = [
    "unsaved",
    "bak",
    "backup",
    "copy",
    "conflict",
    "conflicted",
    "tmp",
    "temp",
];
/// These mark a copy at the end of a name: `.env.old`, `.env.save.1`.
const COPY_ENDINGS: [&str; 12] = [
    "bck", "bk", "old", "orig", "original", "rej", "save", "new", "un", "vsctmp", "crswap", "kwswp",
];
/// With a number, these are the sides that `git mergetool` leaves: `.env_REMOTE_4711`.
const MERGE_SIDES: [&str; 3] = ["BASE", "LOCAL", "REMOTE"];
/// Followed by six random characters, these are drafts that do not say which file they replace.
const DRAFT_PREFIXES: [&str; 3] = ["sed", ".goutputstream-", ".amber-"];
const RANDOM_LENGTH: usize = 6;

/// A set of hidden paths, which also covers the copies that editors and other tools make of them.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Hidden {
    #[serde(with = "as_bytes")]
    pub(crate) paths: BTreeSet<PathBuf>,
    /// Those that are not folders. Nobody edits a folder, so `runs2` is no copy of `runs`.
    #[serde(with = "as_bytes")]
    files: BTreeSet<PathBuf>,
}

impl Hidden {
    pub fn new(paths: &[PathBuf]) -> Self {
        let paths: BTreeSet<_> = paths.iter().flat_map(|path| routes_to(path)).collect();
        let files = paths.iter().filter(|p| !p.is_dir()).cloned().collect();
        Self { paths, files }
    }

    /// Whether `path` is hidden, lies in a hidden folder, or is a copy beside a hidden file.
    pub fn covers(&self, path: &Path) -> bool {
        self.names(path) || self.may_be_draft(path)
    }

    /// Like [`Self::covers`], but only where the name itself shows which file it belongs to.
    pub(crate) fn names(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default();
        path.ancestors().any(|up| self.paths.contains(up))
            || self.beside(path).any(|original| is_copy(name, original))
    }

    fn beside(&self, path: &Path) -> impl Iterator<Item = &OsStr> {
        let files = self.files.iter().filter(|f| f.parent() == path.parent());
        files.filter_map(|file| file.file_name())
    }

    fn may_be_draft(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let mut rests = DRAFT_PREFIXES.iter().filter_map(|p| name.strip_prefix(p));
        rests.any(is_random) && self.beside(path).next().is_some()
    }
}

fn is_copy(name: &OsStr, original: &OsStr) -> bool {
    let (name, original) = (name.to_string_lossy(), original.to_string_lossy());
    let mut starts = COPY_PREFIXES.iter().filter_map(|p| name.strip_prefix(p));
    let follows = |added: &str| {
        marks_a_copy(added) || words(added).all(|word| is_number(word) || is_random(word))
    };
    // File managers keep the extension last: `inputs (copy).json`.
    let inserted = original.rsplit_once('.').and_then(|(stem, extension)| {
        let rest = name.strip_prefix(stem)?.strip_suffix(extension)?;
        rest.strip_suffix('.').filter(|_| !stem.is_empty())
    });
    starts.any(|start| start.strip_prefix(&*original).is_some_and(follows))
        || inserted.is_some_and(marks_a_copy)
}

fn marks_a_copy(added: &str) -> bool {
    let is_among = |word: &str, list: &[&str]| list.iter().any(|w| w.eq_ignore_ascii_case(word));
    let is_swap_file = |word: &str| matches!(word.as_bytes(), [b's', b'w', b'a'..=b'p']);
    let last = words(added).filter(|word| !is_number(word)).last();
    added.ends_with(['~', '#'])
        || words(added).any(|word| is_among(word, &COPY_WORDS))
        || last.is_some_and(|word| {
            let is_merge_side = MERGE_SIDES.contains(&word) && words(added).any(is_number);
            is_among(word, &COPY_ENDINGS) || is_swap_file(word) || is_merge_side
        })
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty())
}

fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

/// As `mkstemp` makes them. An ordinary word, such as `sample`, is not.
fn is_random(word: &str) -> bool {
    word.len() == RANDOM_LENGTH
        && word.bytes().all(|byte| byte.is_ascii_alphanumeric())
        && word.bytes().any(|byte| !byte.is_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn covered(original: &str, names: &str) -> Vec<String> {
        let folder = Path::new("/nowhere/project");
        let hidden = Hidden::new(&[folder.join(original)]);
        let names = names.split('|').filter(|n| hidden.covers(&folder.join(n)));
        names.map(str::to_owned).collect()
    }

    #[test]
    fn copies_by_editors_and_tools_are_covered() {
        let of_env = ".env|.env~|.env.bak|.env.swp|..env.swp|.env.swo|.env.swn|..env.un~|#.env#|\
            .#.env|._.env|.env.~1~|.env.unsaved-abcdef|.env.save|.env.save.1|.env.orig|.env.old|\
            .env.1|.env.2026-01-31|.env___jb_tmp___|.env___jb_old___|..env.kate-swp|.env copy|\
            .env (copy)|.env copy 2|.env.vsctmp|.envA1b2C3.bck|..env.Xy12Zq|.env_REMOTE_4711|\
            .env.tmp.812.9f|.env.sync-conflict-20260131-ABCDEFG|sedA1b2C3|.goutputstream-0K9ZQ2|\
            .amber-x7Kq2p|.env/inside";
        assert_eq!(covered(".env", of_env).join("|"), of_env);
        let of_json = "in.json~|.in.json.swp|in (copy).json|in copy 2.json|in.old.json|in.json.bak";
        assert_eq!(covered("in.json", of_json).join("|"), of_json);
    }

    #[test]
    fn other_files_are_not() {
        let beside_env = ".env.example|.env.sample|.env.local|.env.LOCAL|.envrc|env|env.py|env3|env311|\
            env_old|environment.yml|env.bak|app.py~|sedative.py|lib/.env.bak|lib/sedA1b2C3";
        assert_eq!(covered(".env", beside_env), [""; 0]);
        let beside_key = "key.py|keys|keyboard.js|key_new.py|key.pub";
        assert_eq!(covered("key", beside_key), [""; 0]);
        assert_eq!(covered("in.json", "in.js|index.json|in.2.json"), [""; 0]);
    }
}
