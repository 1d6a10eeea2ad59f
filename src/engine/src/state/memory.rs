//! What the workbench remembers of a project from one opening to the next.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{StorageRoot, document};

const SCHEMA: &str = "amber.workbench.state";
const FIRST_NAME: &str = "workbench";

#[derive(Serialize, Deserialize)]
pub struct Memory {
    /// Relative to the storage root's folder if it lies there, so the two can move together.
    project: PathBuf,
    /// The name of the project's persistent storage.
    pub persist: String,
    /// By export.
    pub ports: BTreeMap<String, u16>,
}

impl Memory {
    /// Projects that are opened from one folder must not share storage, so only the first of them
    /// gets the plain name.
    pub fn of(storage: &StorageRoot, target: &str) -> Self {
        let project = identity(storage, target);
        let digest = Sha256::digest(project.as_os_str().as_encoded_bytes());
        let own_name = format!("{FIRST_NAME}-{}", &format!("{digest:x}")[..8]);
        let read = |name: &str| document::read::<Self>(&file(storage, name), SCHEMA).ok();
        let persist = match (read(&own_name), read(FIRST_NAME)) {
            (Some(own), _) => return own,
            (None, Some(first)) if first.project == project => return first,
            (None, Some(_)) => own_name,
            (None, None) => FIRST_NAME.to_owned(),
        };
        let ports = BTreeMap::new();
        Self {
            project,
            persist,
            ports,
        }
    }

    pub fn save(&self, storage: &StorageRoot) -> io::Result<()> {
        let file = file(storage, &self.persist);
        storage.make(file.parent().unwrap_or(&file))?;
        document::write(&file, SCHEMA, self)
    }
}

fn file(storage: &StorageRoot, name: &str) -> PathBuf {
    storage.path().join(format!("workbench/{name}.json"))
}

fn identity(storage: &StorageRoot, target: &str) -> PathBuf {
    let (target, base) = (Path::new(target), storage.path().parent());
    let relative = base.and_then(|base| target.strip_prefix(base).ok());
    relative.unwrap_or(target).to_owned()
}
