//! One run's folder. A lock, never a process id, says whether the run is alive.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use amber_control::{RunInfo, SiteKind};
use amber_sites::supervisor::RunSettings;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{StorageRoot, document};

const RECORD: &str = "run.json";
const RECORD_SCHEMA: &str = "amber.run.record";
/// Exists from the start of a run until it has been stopped.
const LOCK: &str = "run.lock";

#[derive(Clone)]
pub struct RunFolder(PathBuf);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Liveness {
    Alive,
    /// Its process ended without stopping it.
    Crashed,
    Stopped,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Record {
    pub run: RunInfo,
    /// The path or URL that was run.
    pub target: String,
    pub persist: Option<String>,
    /// Empty until there is a plan.
    pub scope: String,
    pub sites: BTreeMap<String, SiteKind>,
}

impl RunFolder {
    pub const RECEIPT: &str = "receipt.json";

    pub(super) fn at(root: PathBuf) -> Self {
        Self(root)
    }

    pub fn root(&self) -> &Path {
        &self.0
    }

    pub fn id(&self) -> String {
        self.0.file_name().unwrap_or_default().display().to_string()
    }

    pub fn socket(&self) -> PathBuf {
        self.0.join("control.sock")
    }

    pub(super) fn exists(&self) -> bool {
        self.0.join(RECORD).is_file()
    }

    /// Whether some version of amber made it. Any folder may have a file of the record's name.
    pub(super) fn is_ambers(&self) -> bool {
        let read = || serde_json::from_slice::<Value>(&fs::read(self.0.join(RECORD)).ok()?).ok();
        self.exists() && read().is_some_and(|record| record["schema"] == RECORD_SCHEMA)
    }

    pub fn record(&self) -> Result<Record> {
        let path = self.0.join(RECORD);
        let record = document::read(&path, RECORD_SCHEMA);
        record.with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn liveness(&self) -> Liveness {
        let lock = self.0.join(LOCK);
        match File::open(&lock).map(|file| file.try_lock_shared()) {
            Ok(Err(TryLockError::WouldBlock)) => Liveness::Alive,
            _ if lock.exists() => Liveness::Crashed,
            _ => Liveness::Stopped,
        }
    }

    /// A blocking wait for the run to let go of its folder. Ask for it before ending the run.
    pub fn departure(&self) -> impl FnOnce() + Send + use<> {
        let lock = File::open(self.0.join(LOCK));
        // With no lock to wait on, the run is already over.
        move || drop(lock.and_then(|file| file.lock_shared()))
    }

    /// Leaves the recordings and storage.
    pub fn mark_stopped(&self) -> io::Result<()> {
        for path in [self.0.join(Self::RECEIPT), self.socket(), self.0.join(LOCK)] {
            match fs::remove_file(path) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    pub fn remove(&self) -> io::Result<()> {
        remove_tree(&self.0)
    }

    /// A crash leaves config files, which may hold secrets, and VM disks, which are large.
    pub fn remove_scratch(&self) -> io::Result<()> {
        remove_tree(&self.0.join(RunSettings::SCRATCH))
    }
}

pub fn remove_tree(root: &Path) -> io::Result<()> {
    fs::remove_dir_all(root).or_else(|error| {
        if error.kind() == io::ErrorKind::NotFound {
            return Ok(());
        }
        make_writable(root);
        fs::remove_dir_all(root)
    })
}

/// Programs make read-only folders, as Go does for its module cache. Links are not followed.
fn make_writable(root: &Path) {
    let mut folders = vec![root.to_owned()];
    while let Some(folder) = folders.pop() {
        // A failure shows in the removal that follows.
        let _ = fs::set_permissions(&folder, PermissionsExt::from_mode(0o700));
        let entries = fs::read_dir(&folder).into_iter().flatten().flatten();
        let inner = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        folders.extend(inner.map(|entry| entry.path()));
    }
}

/// The folder of a run in this process, which counts as alive until this is dropped.
pub struct OwnedFolder {
    pub folder: RunFolder,
    pub record: Record,
    lock: File,
}

impl OwnedFolder {
    pub fn create(storage: &StorageRoot, record: Record) -> Result<Self> {
        let folder = storage.run(&record.run.id);
        let made = storage.make(folder.root()).and_then(|()| {
            let lock = File::create(folder.0.join(LOCK))?;
            lock.lock()?;
            document::write(&folder.0.join(RECORD), RECORD_SCHEMA, &record)?;
            Ok(lock)
        });
        let lock = made.inspect_err(|_| drop(fs::remove_dir_all(folder.root())));
        let lock = lock.with_context(|| storage.unwritable())?;
        Ok(Self {
            folder,
            record,
            lock,
        })
    }

    /// Whether the folder was deleted from under the run, as `git clean` would.
    pub fn is_deleted(&self) -> bool {
        self.lock.metadata().is_ok_and(|lock| lock.nlink() == 0)
    }

    /// Whether the folder is no longer at its path, be it deleted or moved.
    pub fn is_missing(&self) -> bool {
        self.folder.liveness() != Liveness::Alive
    }

    pub fn save_plan(&self, run_plan: &impl Serialize) -> io::Result<()> {
        document::write(&self.folder.0.join(RECORD), RECORD_SCHEMA, &self.record)?;
        document::replace(&self.folder.0.join("run-plan.json"), run_plan)
    }

    pub fn save_receipt(&self) -> io::Result<()> {
        let Record {
            run, scope, sites, ..
        } = &self.record;
        let sites = sites.iter().map(|(id, kind)| (id, json!({ "kind": kind })));
        let receipt = json!({
            "run_id": run.id,
            "run_root": run.run_root.to_string_lossy(),
            "mesh_scope": scope,
            "sites": sites.collect::<BTreeMap<_, Value>>(),
        });
        let path = self.folder.0.join(RunFolder::RECEIPT);
        document::write(&path, "amber.run.receipt", receipt)
    }
}
