//! Problems found in users' files, in a form that can be sent and drawn without those files.

mod render;
mod source;
mod suggest;

use std::path::Path;

use serde::{Deserialize, Serialize};

pub use render::{Style, harmless};
pub use source::{Source, Span};
pub(crate) use suggest::listed;
pub use suggest::nearest;

/// Ordered most serious first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    Error,
    Warning,
    /// Guidance with no code, which `-D` never turns into an error.
    Advice,
}

/// One problem. Its texts hold no control character but the newline.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Diagnostic {
    /// Such as `manifest::validation_error`.
    pub code: Option<String>,
    pub severity: Severity,
    /// One line.
    pub message: String,
    pub location: Option<Box<Location>>,
    pub related: Vec<Location>,
    /// What to do about it. An entry may span lines, to show text to paste.
    pub help: Vec<String>,
}

/// A range of a file. Lines and columns count from 1, columns in characters; the end is exclusive.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Location {
    /// A path, or the URL of a remote manifest.
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub end_line: usize,
    pub end_column: usize,
    /// What this place has to do with the problem; may be empty.
    pub label: String,
    pub excerpt: Vec<ExcerptLine>,
}

/// A source line ready to draw: tabs are spaces, control codes are escaped, a long line is cut.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ExcerptLine {
    pub number: usize,
    pub text: String,
    /// The bytes of `text` to underline; empty where something is missing.
    pub marked: Option<Span>,
}

impl Diagnostic {
    pub fn error(message: impl AsRef<str>) -> Self {
        Self::new(Severity::Error, message.as_ref())
    }

    pub fn warning(message: impl AsRef<str>) -> Self {
        Self::new(Severity::Warning, message.as_ref())
    }

    pub fn advice(message: impl AsRef<str>) -> Self {
        Self::new(Severity::Advice, message.as_ref())
    }

    pub(crate) fn coded(code: &str, message: impl AsRef<str>) -> Self {
        Self::error(message).with_code(code)
    }

    fn new(severity: Severity, message: &str) -> Self {
        Self {
            code: None,
            severity,
            message: harmless(message),
            location: None,
            related: Vec::new(),
            help: Vec::new(),
        }
    }

    #[must_use]
    pub(crate) fn with_code(mut self, code: impl Into<String>) -> Self {
        self.code = Some(code.into());
        self
    }

    /// Sets the primary place, which [`Source::locate`] makes.
    #[must_use]
    pub fn at(mut self, location: Location) -> Self {
        self.location = Some(Box::new(location));
        self
    }

    #[must_use]
    pub fn with_related(mut self, location: Location, label: impl AsRef<str>) -> Self {
        self.related.push(location.labelled(label));
        self
    }

    #[must_use]
    pub fn with_help(mut self, help: impl AsRef<str>) -> Self {
        let lines: Vec<String> = help.as_ref().lines().map(harmless).collect();
        self.help.push(lines.join("\n"));
        self
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

impl Location {
    #[must_use]
    pub fn labelled(mut self, label: impl AsRef<str>) -> Self {
        self.label = harmless(label.as_ref());
        self
    }

    /// The file to open, unless it is remote.
    pub fn path(&self) -> Option<&Path> {
        let remote = self.file.starts_with("http://") || self.file.starts_with("https://");
        (!remote).then(|| Path::new(&self.file))
    }

    /// `file:line:col`, safe to print, with the file relative to `base` if it lies beneath it.
    pub fn position(&self, base: &Path) -> String {
        let file = Path::new(&self.file);
        let file = file.strip_prefix(base).unwrap_or(file).to_string_lossy();
        format!("{}:{}:{}", harmless(&file), self.line, self.column)
    }
}
