//! Folders and files that only their owner can open.

use std::fs::DirBuilder;
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

/// Creates it if need be. Gives its path without symbolic links, which a sandbox would not show.
pub fn folder(path: &Path) -> io::Result<PathBuf> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    path.canonicalize()
}

/// A new file in `folder`, which is deleted when the result is dropped.
pub fn temporary_file(folder: &Path, content: &[u8]) -> io::Result<TempPath> {
    let mut file = NamedTempFile::new_in(folder)?;
    file.write_all(content)?;
    Ok(file.into_temp_path())
}

/// Creates or replaces a file in one step, so that nobody finds half of it.
pub fn write(path: &Path, content: &[u8]) -> io::Result<()> {
    Ok(temporary_file(path.parent().unwrap_or(path), content)?.persist(path)?)
}
