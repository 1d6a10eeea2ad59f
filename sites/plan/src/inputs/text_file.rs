use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use amber_compiler::{Diagnostic, Source, encoding};
use serde::{Deserialize, Serialize};

const LARGEST: u64 = 16 << 20;

/// A file that is read anew for each plan, unless its content is held here.
#[derive(Clone, Serialize, Deserialize)]
pub struct TextFile {
    path: PathBuf,
    held: Option<Vec<u8>>,
}

impl TextFile {
    /// A pipe, such as `<(sops -d secrets.env)`, can be read only once, so it is read now.
    pub fn new(path: PathBuf) -> Self {
        let is_stream = path.metadata().is_ok_and(|m| !m.is_file() && !m.is_dir());
        let held = is_stream.then(|| read_bytes(&path).ok()).flatten();
        Self { path, held }
    }

    /// The file as it would be if `text` were saved.
    pub fn unsaved(path: PathBuf, text: &str) -> Self {
        let held = Some(text.into());
        Self { path, held }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The path, if the content comes from there each time.
    pub fn on_disk(&self) -> Option<&Path> {
        self.held.is_none().then_some(&self.path)
    }

    /// A folder does not count: `.env` is also a common name for a Python environment.
    pub fn exists(&self) -> bool {
        self.held.is_some() || self.path.is_file()
    }

    pub fn read(&self) -> Result<Source, Diagnostic> {
        let name = self.path.to_string_lossy();
        let bytes = self.held.clone().map_or_else(|| read_bytes(&self.path), Ok);
        let bytes = bytes.map_err(|e| Diagnostic::error(format!("cannot read {name}: {e}")))?;
        let decoded = encoding::decode(&bytes).map_err(|error| error.diagnostic(&name))?;
        Ok(Source::new(name, decoded.text))
    }
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?
        .take(LARGEST + 1)
        .read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LARGEST {
        return Err(io::Error::other("it is larger than 16 MiB"));
    }
    Ok(bytes)
}
