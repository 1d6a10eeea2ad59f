//! The text typed at a prompt: its editing, its look, and what it stands for.

use std::path::PathBuf;

use amber_compiler::harmless;
use amber_plan::inputs::{Input, InputKind, TextFile, expand_home};

const MOST_SUGGESTIONS: usize = 200;

pub struct PromptInput {
    text: String,
    is_secret: bool,
    takes_files: bool,
}

impl PromptInput {
    pub fn to(input: &Input) -> Self {
        Self {
            text: String::new(),
            is_secret: input.secret,
            takes_files: input.kind == InputKind::Config,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty()
    }

    pub fn push(&mut self, c: char) {
        self.text.push(c);
    }

    pub fn erase_last(&mut self) {
        self.text.pop();
    }

    pub fn clear(&mut self) {
        self.text.clear();
    }

    /// A block keeps its line ends. A single line loses the one that was copied along with it.
    pub fn paste(&mut self, pasted: &str) {
        let pasted = pasted.replace("\r\n", "\n").replace('\r', "\n");
        let line = pasted
            .strip_suffix('\n')
            .filter(|line| !line.contains('\n'));
        self.text += line.unwrap_or(&pasted);
    }

    pub fn shown(&self) -> String {
        if self.is_secret && self.path().is_none() {
            "*".repeat(self.text.chars().count())
        } else {
            harmless(&self.text)
        }
    }

    fn path(&self) -> Option<&str> {
        let path = self.text.strip_prefix('@').filter(|_| self.takes_files)?;
        (!path.starts_with('@')).then_some(path)
    }

    /// The names that the path could go on to, each folder with a final slash.
    pub fn suggestions(&self) -> Vec<String> {
        let Some((folder, start)) = self.path().map(split_path) else {
            return Vec::new();
        };
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let names = entries.filter_map(|entry| {
            let name = entry.file_name().into_string().ok()?;
            let fits = name.starts_with(start) && (!start.is_empty() || !name.starts_with('.'));
            fits.then(|| name + if entry.path().is_dir() { "/" } else { "" })
        });
        let mut names: Vec<String> = names.take(MOST_SUGGESTIONS).collect();
        names.sort();
        names
    }

    /// Adds what all the suggestions have in common.
    pub fn complete(&mut self) {
        let names = self.suggestions();
        let (Some(first), Some(last), Some(path)) = (names.first(), names.last(), self.path())
        else {
            return;
        };
        let common = first.chars().zip(last.chars()).take_while(|(a, b)| a == b);
        let typed = split_path(path).1.chars().count();
        self.text.extend(common.skip(typed).map(|(c, _)| c));
    }

    pub fn value(&self) -> Result<String, String> {
        match (self.path(), self.text.strip_prefix('@')) {
            (Some(path), _) => {
                let source = TextFile::new(expand_home(path.trim())).read();
                source.map(|s| s.text().to_owned()).map_err(|e| e.message)
            }
            (None, Some(escaped)) if self.takes_files => Ok(escaped.to_owned()),
            (None, _) => Ok(self.text.clone()),
        }
    }
}

fn split_path(path: &str) -> (PathBuf, &str) {
    match path.rfind('/') {
        Some(slash) => (expand_home(&path[..=slash]), &path[slash + 1..]),
        None => (PathBuf::from("."), path),
    }
}
