use std::path::PathBuf;

use super::storage;
use crate::plan::StorageMount;
use crate::traffic::Recorder;

/// What stays the same for the whole of a run.
pub struct RunSettings {
    pub run_id: String,
    /// The run's own private folder.
    pub run_root: PathBuf,
    pub storage_root: PathBuf,
    /// The name under which storage is kept between runs.
    pub persist: Option<String>,
    /// Programs start without being asked to.
    pub autostart: bool,
    pub recorder: Recorder,
}

impl RunSettings {
    /// The folder in the run root for what programs need only while they run.
    pub const SCRATCH: &str = "programs";

    /// A folder that is the program's alone, through all its restarts.
    pub(crate) fn program_folder(&self, moniker: &str) -> PathBuf {
        let last = moniker.rsplit('/').next().unwrap_or_default();
        let name: String = storage::folder_name(last).chars().take(40).collect();
        let unique = format!("{name}-{}", storage::identity(moniker, ""));
        self.run_root.join(Self::SCRATCH).join(unique)
    }

    /// Where a storage resource's data lies on the host.
    pub(crate) fn storage_path(&self, mount: &StorageMount) -> PathBuf {
        let base = match &self.persist {
            Some(name) => self.storage_root.join("storage").join(name),
            None => self.run_root.join("storage"),
        };
        base.join(storage::relative_path(mount))
    }
}
