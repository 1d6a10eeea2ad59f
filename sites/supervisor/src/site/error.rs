//! What a site says when it fails.

use std::path::Path;
use std::{fmt, io};

use amber_control::FailureKind;

#[derive(Clone, Debug, PartialEq)]
pub struct SiteError {
    pub kind: FailureKind,
    pub message: String,
    /// What the user can do about it.
    pub help: Option<String>,
}

impl SiteError {
    pub fn program(message: impl Into<String>) -> Self {
        Self::new(FailureKind::Program, message.into())
    }

    pub fn unavailable(message: impl Into<String>) -> Self {
        Self::new(FailureKind::Unavailable, message.into())
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        let help = Some(help.into());
        Self { help, ..self }
    }

    fn new(kind: FailureKind, message: String) -> Self {
        let help = None;
        Self {
            kind,
            message,
            help,
        }
    }
}

impl From<String> for SiteError {
    fn from(message: String) -> Self {
        Self::new(FailureKind::Other, message)
    }
}

impl From<&str> for SiteError {
    fn from(message: &str) -> Self {
        message.to_owned().into()
    }
}

impl From<SiteError> for String {
    fn from(error: SiteError) -> Self {
        error.to_string()
    }
}

impl fmt::Display for SiteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(f, "; {help}"))
    }
}

impl std::error::Error for SiteError {}

pub fn cannot_create(path: &Path) -> impl Fn(io::Error) -> SiteError {
    move |error| format!("cannot create {}: {error}", path.display()).into()
}

pub fn cannot_write_in(folder: &Path) -> impl Fn(io::Error) -> SiteError {
    move |error| format!("cannot write in {}: {error}", folder.display()).into()
}
