//! What a site says when it fails.

use std::io;
use std::path::Path;

/// Why something cannot be done and what to do about it, in words for the user.
pub type SiteError = String;

pub fn cannot_create(path: &Path) -> impl Fn(io::Error) -> SiteError {
    move |error| format!("cannot create {}: {error}", path.display())
}

pub fn cannot_write_in(folder: &Path) -> impl Fn(io::Error) -> SiteError {
    move |error| format!("cannot write in {}: {error}", folder.display())
}
