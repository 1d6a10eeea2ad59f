//! Decides, by its real path alone, how a host file appears in a sandbox.

use std::collections::BTreeSet;
use std::ops::Bound;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::Hidden;
use crate::real_paths::as_bytes;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Rules {
    /// Folders to mirror whole.
    #[serde(with = "as_bytes")]
    pub folders: BTreeSet<PathBuf>,
    /// Files and folders to show without their neighbours.
    #[serde(with = "as_bytes")]
    pub entries: BTreeSet<PathBuf>,
    pub hidden: Hidden,
    /// Left alone, mostly because the layout has mounted something there.
    #[serde(with = "as_bytes")]
    pub omitted: BTreeSet<PathBuf>,
    #[serde(with = "as_bytes")]
    pub writable: BTreeSet<PathBuf>,
    #[serde(with = "as_bytes")]
    pub protected: BTreeSet<PathBuf>,
}

impl Rules {
    pub fn shows(&self, path: &Path) -> bool {
        !self.hidden.names(path) && !self.omitted.contains(path)
    }

    /// Whether something in this folder differs from the rest, so that one mount cannot show it.
    pub fn is_mirrored(&self, folder: &Path) -> bool {
        let exceptions = if self.is_writable(folder) {
            &self.protected
        } else {
            &self.writable
        };
        [&self.hidden.paths, &self.omitted, exceptions]
            .into_iter()
            .any(|paths| has_any_beneath(folder, paths))
    }

    pub fn is_writable(&self, path: &Path) -> bool {
        path.ancestors().any(|up| self.writable.contains(up))
            && !path.ancestors().any(|up| self.protected.contains(up))
    }

    /// Whether the program may create, remove or rename this entry of its folder.
    pub fn may_change(&self, path: &Path) -> bool {
        // Some file systems take `.GIT` for `.git`.
        let folded = |path: &Path| PathBuf::from(path.to_string_lossy().to_lowercase());
        let own = folded(path);
        let fixed = self.hidden.paths.iter().chain(&self.omitted);
        let mut fixed = fixed.chain(&self.protected).map(|path| folded(path));
        path.parent().is_some_and(|up| self.is_writable(up))
            && self.shows(path)
            && !fixed.any(|fixed| own.starts_with(&fixed) || fixed.starts_with(&own))
    }

    /// Whether the program may change the entries of some mirrored folder.
    pub fn needs_interception(&self) -> bool {
        let is_both = |path: &PathBuf| self.is_writable(path) && self.is_mirrored(path);
        self.writable.iter().any(is_both)
    }
}

pub(super) fn has_any_beneath(folder: &Path, paths: &BTreeSet<PathBuf>) -> bool {
    let mut later = paths.range::<Path, _>((Bound::Excluded(folder), Bound::Unbounded));
    later.next().is_some_and(|path| path.starts_with(folder))
}
