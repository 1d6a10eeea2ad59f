use std::path::PathBuf;
use std::sync::Arc;

use amber_links::traffic::Recorder;
use amber_plan::{Program, StorageMount, short_digest};

use super::storage;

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
    pub foreground: Option<Foreground>,
}

/// What sets the run of a direct or VM output apart.
#[derive(Clone)]
pub struct Foreground {
    /// Storage lies directly in it.
    pub storage: PathBuf,
    /// It takes each program's output, by moniker, in place of the run's events.
    pub print: Arc<Print>,
}

type Print = dyn Fn(&str, Stream, &[u8]) + Send + Sync;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stream {
    Output,
    Errors,
}

impl RunSettings {
    /// The folder in the run root for what programs need only while they run.
    pub const SCRATCH: &str = "programs";

    /// The folder in the storage root for programs' caches.
    pub const CACHES: &str = "caches";

    /// A folder that is the program's alone, through all its restarts.
    pub fn program_folder(&self, moniker: &str) -> PathBuf {
        let scratch = self.run_root.join(Self::SCRATCH);
        scratch.join(unique_name(moniker, ""))
    }

    /// Only a program of the project itself finds its cache again in the next run.
    pub fn cache_folder(&self, program: &Program) -> PathBuf {
        let Some(project) = &program.settings.project else {
            return self.program_folder(&program.moniker).join("cache");
        };
        let name = unique_name(&program.moniker, &project.to_string_lossy());
        self.storage_root.join(Self::CACHES).join(name)
    }

    /// Where a storage resource's data lies on the host.
    pub fn storage_path(&self, mount: &StorageMount) -> PathBuf {
        let base = match (&self.foreground, &self.persist) {
            (Some(foreground), _) => foreground.storage.clone(),
            (_, Some(name)) => self.storage_root.join("storage").join(name),
            _ => self.run_root.join("storage"),
        };
        base.join(storage::relative_path(mount))
    }
}

fn unique_name(moniker: &str, scope: &str) -> String {
    let last = moniker.rsplit('/').next().unwrap_or_default();
    let name: String = storage::folder_name(last).chars().take(40).collect();
    format!("{name}-{}", short_digest(moniker, scope))
}
