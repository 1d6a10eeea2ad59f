//! Reads a program's output for the errors that its sandbox may have caused.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock, Mutex};

use aho_corasick::AhoCorasick;
use amber_control::{Severity, lock};
use amber_supervisor::site::Console;

use super::Given;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    ReadOnly,
    Sqlite,
    Absent,
    NotFound,
    Module,
    Variable,
}

/// How the common runtimes word each kind of error.
const PHRASES: [(&str, Kind); 22] = [
    ("ead-only file system", Kind::ReadOnly),
    // uv may break its line within the words above.
    ("os error 30)", Kind::ReadOnly),
    ("readonly database", Kind::Sqlite),
    ("unable to open database file", Kind::Sqlite),
    ("o such file", Kind::Absent),
    ("ENOENT", Kind::Absent),
    ("not found", Kind::NotFound),
    ("does not exist", Kind::Absent),
    ("Cannot find module", Kind::Absent),
    ("NoSuchFileException", Kind::Absent),
    ("Unable to access jarfile", Kind::Absent),
    ("No module named", Kind::Module),
    ("KeyError", Kind::Variable),
    ("environment variable", Kind::Variable),
    ("is not set", Kind::Variable),
    ("must be set", Kind::Variable),
    ("is required", Kind::Variable),
    ("Field required", Kind::Variable),
    ("Missing ", Kind::Variable),
    ("missing ", Kind::Variable),
    ("UndefinedValueError", Kind::Variable),
    ("NotPresent", Kind::Variable),
];
static FINDER: LazyLock<Option<AhoCorasick>> =
    LazyLock::new(|| AhoCorasick::new(PHRASES.map(|(phrase, _)| phrase)).ok());

/// Each error costs a look at the host's files, and a program may print them without end.
const MOST_ERRORS: usize = 200;
const MOST_HINTS: usize = 5;
const MOST_NAMES: usize = 8;
/// How much output before an error is kept, since some tools name the file lines earlier.
const CONTEXT: usize = 1024;

pub(in crate::direct) struct Adviser {
    given: Arc<Given>,
    console: Console,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The end of the output so far.
    tail: Vec<u8>,
    /// The lines that have been looked into.
    errors: BTreeSet<String>,
    hints: Vec<String>,
}

impl Adviser {
    pub fn new(given: Arc<Given>, console: Console) -> Self {
        Self {
            given,
            console,
            state: Mutex::default(),
        }
    }

    pub fn last_hint(&self) -> Option<String> {
        lock(&self.state).hints.last().cloned()
    }

    /// Takes the next piece of output, once that has been shown.
    pub fn read(&self, chunk: &[u8]) {
        let mut state = lock(&self.state);
        let is_spent = |s: &State| s.errors.len() >= MOST_ERRORS || s.hints.len() >= MOST_HINTS;
        let Some(finder) = FINDER.as_ref().filter(|_| !is_spent(&state)) else {
            return;
        };
        let mut text = std::mem::take(&mut state.tail);
        let line_start = |text: &[u8]| memchr::memrchr(b'\n', text).map_or(0, |end| end + 1);
        let from = line_start(&text);
        text.extend_from_slice(chunk);
        let whole_lines = &text[from..line_start(&text).max(from)];
        for found in finder.find_iter(whole_lines) {
            let at = from + found.start();
            let start = line_start(&text[..at]).max(at.saturating_sub(CONTEXT));
            let length = memchr::memchr(b'\n', &text[at..]).unwrap_or_default();
            let line = plain(&text[start..at + length.min(CONTEXT)]);
            let before = plain(&text[start.saturating_sub(CONTEXT)..start]);
            let (phrase, kind) = PHRASES[found.pattern()];
            if is_spent(&state) || !state.errors.insert(format!("{phrase}{line}")) {
                continue;
            }
            let hint = self.explain(kind, &line, &before);
            if let Some(hint) = hint.filter(|hint| !state.hints.contains(hint)) {
                // As an error, it leaves the status bar when the program restarts.
                self.console.announce(Severity::Error, &hint);
                state.hints.push(hint);
            }
        }
        text.drain(..text.len().saturating_sub(CONTEXT));
        state.tail = text;
    }

    fn explain(&self, kind: Kind, line: &str, before: &str) -> Option<String> {
        let given = &self.given;
        let mut earlier = before.lines().rev().filter(|line| !line.trim().is_empty());
        let mut names = names(line);
        // Rust's tools print the cause on a line of its own.
        if names.is_empty() && line.contains("os error") {
            names.extend(earlier.clone().take(3).flat_map(self::names));
        }
        let mut names = names.into_iter().take(MOST_NAMES);
        match kind {
            Kind::ReadOnly => names.find_map(|name| given.for_read_only(name)),
            Kind::Sqlite => given.for_sqlite(),
            Kind::Absent => names.find_map(|name| given.for_absent(name)),
            Kind::NotFound => (names.find_map(|name| given.for_not_found(name)))
                .or_else(|| given.for_absent_variable(line)),
            Kind::Module => {
                let module = line.split("No module named").nth(1)?;
                given.for_absent_module(module.trim_matches([' ', '\'', '\r']).split('.').next()?)
            }
            // pydantic names the field on the line before.
            Kind::Variable if line.contains("Field required") => {
                given.for_absent_variable(earlier.next()?)
            }
            Kind::Variable => given.for_absent_variable(line),
        }
    }
}

/// Without colours.
fn plain(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(bytes);
    let mut pieces = text.split("\x1b[");
    let first = pieces.next().unwrap_or_default();
    let is_parameter = |c: char| c.is_ascii_digit() || c == ';';
    let rest = pieces.map(|piece| {
        piece
            .trim_start_matches(is_parameter)
            .get(1..)
            .unwrap_or("")
    });
    [first].into_iter().chain(rest).collect()
}

/// What may be a file's or a tool's name in an error, the likeliest first.
fn names(line: &str) -> Vec<&str> {
    let mut names = Vec::new();
    let mut rest = line;
    while let Some(open) = rest.find(['\'', '"', '`', '‘']) {
        // Not the apostrophe of "can't".
        let is_apostrophe = rest[..open].ends_with(char::is_alphanumeric);
        let mut after = rest[open..].chars();
        after.next();
        rest = after.as_str();
        let quoted = rest.split_once(['\'', '"', '`', '’']);
        if let Some((name, later)) = quoted.filter(|_| !is_apostrophe) {
            names.push(name);
            rest = later;
        }
    }
    if names.is_empty() {
        // A shell and the C library put the name last before the cause: `sh: 1: NAME: not found`.
        let mut fields = line.trim().rsplit(": ");
        let before_cause = fields.nth(1).filter(|_| !line.contains("os error"));
        names.extend(before_cause.and_then(|field| field.rsplit(' ').next()));
        let words = line.split_whitespace();
        let words = words.map(|word| word.trim_matches(['(', ')', ':', ',']));
        let words = Vec::from_iter(words);
        let spawned = words.windows(2).filter(|pair| pair[0] == "spawn");
        names.extend(spawned.map(|pair| pair[1]));
        names.extend(words.iter().rev().filter(|word| word.contains('/')));
    }
    names.retain(|name| !name.is_empty() && !name.ends_with("Error") && !name.contains("://"));
    names
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_is_found_as_each_runtime_words_it() {
        for (line, name) in [
            (
                "OSError: [Errno 30] Read-only file system: 'a b/x'",
                "a b/x",
            ),
            (
                "python3: can't open file '/p/x.py': [Errno 2] No such file",
                "/p/x.py",
            ),
            (
                "Error: EROFS: read-only file system, open 'out.log'",
                "out.log",
            ),
            ("Error: spawn ruff ENOENT", "ruff"),
            ("sh: 1: ruff: not found", "ruff"),
            ("./run: line 3: ruff: command not found\r", "ruff"),
            (
                "sh: 1: cannot create out.txt: Read-only file system",
                "out.txt",
            ),
            ("touch: cannot touch ‘né’: Read-only file system", "né"),
            (
                "error: failed to remove `/p/x`: Read-only file system (os error 30)",
                "/p/x",
            ),
            ("Error: Unable to access jarfile /p/app.jar", "/p/app.jar"),
        ] {
            assert_eq!(names(line).first(), Some(&name), "{line}");
        }
    }

    #[test]
    fn colours_are_dropped() {
        assert_eq!(plain(b"\x1b[1;35mOSError\x1b[0m: 'x'\x1b["), "OSError: 'x'");
    }
}
