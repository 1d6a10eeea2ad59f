//! The paths outside a project that its user has confirmed. They are kept outside it too, so that
//! no clone arrives with its own.

use std::collections::BTreeSet;
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::document;

const SCHEMA: &str = "amber.trust";

#[derive(Default, Serialize, Deserialize)]
pub struct Trust {
    project: PathBuf,
    reads: BTreeSet<PathBuf>,
    writes: BTreeSet<PathBuf>,
}

impl Trust {
    pub fn folder() -> Option<PathBuf> {
        let chosen = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from);
        let chosen = chosen.filter(|path| path.is_absolute());
        let state = chosen.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
        Some(state.join("amber/trust"))
    }

    /// A file that cannot be read confirms nothing.
    pub fn of(project: &Path) -> Self {
        let saved = file(project).and_then(|file| document::read(&file, SCHEMA).ok());
        Self {
            project: project.to_owned(),
            ..saved.unwrap_or_default()
        }
    }

    pub fn covers(&self, real: &Path, is_written: bool) -> bool {
        let reads = self.reads.iter().filter(|_| !is_written);
        (reads.chain(&self.writes)).any(|confirmed| real.starts_with(confirmed))
    }

    pub fn add(&mut self, real: &Path, is_written: bool) {
        if is_written {
            self.writes.insert(real.to_owned())
        } else {
            self.reads.insert(real.to_owned())
        };
    }

    pub fn save(&self) -> io::Result<()> {
        let file = file(&self.project).ok_or(io::Error::other("there is no home folder"))?;
        let mut private = std::fs::DirBuilder::new();
        (private.recursive(true).mode(0o700)).create(file.parent().unwrap_or(&file))?;
        document::write(&file, SCHEMA, self)
    }
}

fn file(project: &Path) -> Option<PathBuf> {
    let digest = Sha256::digest(project.as_os_str().as_encoded_bytes());
    Some(Trust::folder()?.join(format!("{digest:x}.json")))
}
