//! Which paths matter, and which folders must be watched to hear of them.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use amber_plan::FileSet;

use crate::project::Project;

#[derive(Default)]
pub struct Interest {
    files: HashSet<PathBuf>,
    sets: Vec<FileSet>,
    /// The folders that were walked for `sets`.
    pub walked: BTreeSet<PathBuf>,
    /// Watched only to say that a save there restarts nothing.
    pub nearby: BTreeSet<PathBuf>,
    /// Every folder above one of `files`.
    ancestors: HashSet<PathBuf>,
    /// Folders from here down are watched, so that replacing the project's own is noticed.
    top: Option<PathBuf>,
    state_folders: Vec<PathBuf>,
}

impl Interest {
    pub fn new(project: &Project) -> Self {
        let top = project.manifest.as_ref().and_then(|m| m.ancestors().nth(2));
        Self {
            top: top.map(Path::to_owned),
            state_folders: project.state_folders(),
            ..Self::default()
        }
    }

    /// The file need not exist. If it is a link, its target counts too.
    pub fn add_file(&mut self, path: &Path) {
        if self.files.contains(path) {
            return;
        }
        for path in path.canonicalize().into_iter().chain([path.to_owned()]) {
            let ancestors = path.ancestors().skip(1).map(Path::to_owned);
            self.ancestors.extend(ancestors);
            self.files.insert(path);
        }
    }

    pub fn add_set(&mut self, set: FileSet, walked: Vec<PathBuf>) {
        self.add_file(set.root());
        self.walked.extend(walked);
        self.sets.push(set);
    }

    /// Saves replace files, so it is their folders that are watched, and none recursively.
    pub fn folders(&self) -> BTreeSet<PathBuf> {
        let parents: HashSet<&Path> = self.files.iter().filter_map(|f| f.parent()).collect();
        let existing = parents.into_iter();
        let existing = existing.filter_map(|parent| parent.ancestors().find(|a| a.is_dir()));
        let is_below_top = |path: &&PathBuf| self.top.iter().any(|top| path.starts_with(top));
        let above = self.ancestors.iter().filter(is_below_top);
        let above = above.filter(|path| path.is_dir());
        let folders = above.chain(&self.walked).chain(&self.nearby).cloned();
        folders.chain(existing.map(Path::to_owned)).collect()
    }

    pub fn covers(&self, other: &Self) -> bool {
        other.files.is_subset(&self.files) && other.sets.len() <= self.sets.len()
    }

    pub fn has_file(&self, path: &Path) -> bool {
        let in_set = || self.sets.iter().any(|set| set.contains(path));
        let is_walked = |folder| self.walked.contains(folder);
        let changes_sets = path.ends_with(".gitignore") && path.parent().is_some_and(is_walked);
        self.files.contains(path) || changes_sets || (!self.is_noise(path) && in_set())
    }

    /// Whether a folder that appears or goes at `path` changes what there is to watch.
    pub fn has_folder(&self, path: &Path) -> bool {
        let in_set = || self.sets.iter().any(|set| set.reaches_into(path));
        self.ancestors.contains(path)
            || self.walked.contains(path)
            || (!self.is_noise(path) && in_set() && path.is_dir())
    }

    fn is_noise(&self, path: &Path) -> bool {
        is_scratch(path) || self.state_folders.iter().any(|f| path.starts_with(f))
    }
}

/// What editors leave beside a file while it is open or being saved.
pub fn is_scratch(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let endings = ["~", ".swp", ".swx", ".swo", "___jb_tmp___", "___jb_old___"];
    endings.iter().any(|ending| name.ends_with(ending))
        || name.starts_with(".#")
        || (name.starts_with('#') && name.ends_with('#'))
        // Vim probes a folder with the second.
        || matches!(&*name, ".DS_Store" | "4913")
}
