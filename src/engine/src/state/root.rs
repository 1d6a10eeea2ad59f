//! The storage root: finds the runs in it, and makes and locks its folders.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use amber_sites::supervisor::RunSettings;
use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::{Liveness, RunFolder};

/// The folder for runs and their storage. It need not exist.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct StorageRoot(PathBuf);

impl StorageRoot {
    pub const DEFAULT: &str = ".amber-runs";
    /// All that amber makes in it.
    pub const FOLDERS: [&str; 5] = ["runs", "storage", "locks", "workbench", RunSettings::CACHES];

    pub fn at(path: &Path) -> Result<Self> {
        let path = std::path::absolute(path).context("cannot find the storage root")?;
        // Links are resolved as far as the path exists, so that it has one name from now on.
        let mut real = path.ancestors().filter_map(|existing| {
            let rest = path.strip_prefix(existing).ok()?;
            Some(
                existing
                    .canonicalize()
                    .ok()?
                    .join(rest)
                    .components()
                    .collect(),
            )
        });
        Ok(Self(real.next().unwrap_or(path.clone())))
    }

    /// Where the run of a direct or VM output is found. Its storage lies elsewhere.
    pub fn of_output(folder: &Path) -> Result<Self> {
        Self::at(&folder.join(".amber"))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn run(&self, id: &str) -> RunFolder {
        RunFolder::at(self.0.join("runs").join(id))
    }

    /// Newest first, whether active or not.
    pub fn runs(&self) -> Vec<RunFolder> {
        let entries = fs::read_dir(self.0.join("runs")).into_iter().flatten();
        let mut roots: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
        roots.sort_by(|a, b| b.cmp(a));
        let runs = roots.into_iter().map(RunFolder::at);
        runs.filter(RunFolder::exists).collect()
    }

    pub fn live_runs(&self) -> impl Iterator<Item = RunFolder> + use<> {
        let runs = self.runs().into_iter();
        runs.filter(|run| run.liveness() == Liveness::Alive)
    }

    /// `name` is a run root, the path of its receipt, or a run id.
    pub fn find_run(&self, name: &str) -> Option<RunFolder> {
        let path = Path::new(name).canonicalize().ok();
        let by_path = path.and_then(|path| {
            if path.ends_with(RunFolder::RECEIPT) {
                path.parent().map(Path::to_owned)
            } else {
                Some(path)
            }
        });
        let is_id = Path::new(name).file_name() == Some(name.as_ref());
        let by_id = is_id.then(|| self.run(name));
        let by_path = by_path.map(RunFolder::at).filter(RunFolder::is_ambers);
        by_path.or(by_id.filter(RunFolder::exists))
    }

    /// Makes a private folder beneath the root, and the root itself if need be.
    pub(super) fn make(&self, folder: &Path) -> io::Result<()> {
        let is_new = fs::read_dir(&self.0).map_or(true, |mut entries| entries.next().is_none());
        let mut private = DirBuilder::new();
        private.recursive(true).mode(0o700).create(folder)?;
        // A folder that holds the user's own files must stay visible to git.
        let is_ours = is_new || self.0.ends_with(Self::DEFAULT) || self.is_ignored();
        let ignored = if is_ours {
            vec![self.0.clone()]
        } else {
            Self::FOLDERS.map(|name| self.0.join(name)).into()
        };
        for folder in ignored.iter().filter(|f| !f.join(".gitignore").exists()) {
            private.create(folder)?;
            fs::write(folder.join(".gitignore"), "*\n")?;
        }
        Ok(())
    }

    fn is_ignored(&self) -> bool {
        fs::read(self.0.join(".gitignore")).is_ok_and(|rules| rules == b"*\n")
    }

    /// One run at a time may use the storage called `name`, for as long as it holds the file.
    pub fn lock_storage(&self, name: &str) -> Result<File> {
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.');
        ensure!(
            (1..=64).contains(&name.len())
                && name.chars().all(is_allowed)
                && !name.starts_with('.'),
            "`{name}` cannot name storage; use up to 64 letters, digits, `-`, `_` and inner dots"
        );
        let folder = self.0.join("locks");
        let file = self.make(&folder);
        let file = file.and_then(|()| File::create(folder.join(format!("{name}.lock"))));
        let file = file.with_context(|| self.unwritable())?;
        match file.try_lock() {
            Ok(()) => Ok(file),
            Err(TryLockError::Error(error)) => Err(error).with_context(|| self.unwritable()),
            Err(TryLockError::WouldBlock) => {
                let mut records = self.live_runs().flat_map(|run| run.record());
                let holder = records.find(|record| record.persist.as_deref() == Some(name));
                let id = holder.as_ref().map_or("RUN", |record| &record.run.id);
                bail!("another run is using the storage `{name}`; end it with `amber stop {id}`")
            }
        }
    }

    pub(super) fn unwritable(&self) -> String {
        let path = self.0.display();
        format!("cannot keep state in {path} (choose another folder with --storage-root)")
    }
}
