//! A program's `PATH`, and what is found on it.

use std::path::{Path, PathBuf};

use amber_plan::Program;
use amber_sandbox::is_executable;

use super::installation::is_venv;
use super::shims::Shims;

/// The `PATH` of a program that has a `path`.
const SYSTEM_PATH: &str = "/opt/homebrew/bin:/opt/homebrew/sbin:/usr/local/bin:/usr/local/sbin:/usr/bin:/bin:/usr/sbin:/sbin";

pub(in crate::direct) struct SearchPath {
    pub folders: Vec<PathBuf>,
    /// Those that the user chose, as opposed to a file of the project.
    users: Vec<PathBuf>,
    /// Folders of shims, each with the version that it lacks. No shim runs in a sandbox.
    shims: Vec<(PathBuf, Option<String>)>,
    cwd: PathBuf,
}

impl SearchPath {
    pub fn of(program: &Program) -> Self {
        let mut path = Self::ambers(program);
        if let Some(own) = program.env.get("PATH") {
            path.folders = std::env::split_paths(own).collect();
        } else if program.has_command() {
            let venv = project_venv(program).map(|venv| venv.join("bin"));
            let modules = node_modules(program).map(|modules| modules.join(".bin"));
            path.folders.splice(..0, venv.into_iter().chain(modules));
        } else {
            path.folders = std::env::split_paths(SYSTEM_PATH).collect();
        }
        path
    }

    /// The one that amber was started with. Before each folder of shims stands what they lead to.
    pub fn ambers(program: &Program) -> Self {
        let cwd = program.settings.cwd.clone().unwrap_or_else(|| "/".into());
        let given = std::env::var_os("PATH").unwrap_or_else(|| SYSTEM_PATH.into());
        let (mut folders, mut shims) = (Vec::new(), Vec::new());
        for folder in std::env::split_paths(&given) {
            if let Some(found) = Shims::at(&folder, &cwd) {
                folders.extend(found.folders);
                shims.push((folder.clone(), found.missing));
            }
            folders.push(folder);
        }
        Self {
            users: folders.clone(),
            folders,
            shims,
            cwd,
        }
    }

    /// The error says that the version which should have provided it is not installed.
    pub fn find(&self, name: &str) -> Result<Option<PathBuf>, String> {
        if name.contains('/') {
            return Ok(Some(self.cwd.join(name).components().collect()));
        }
        for folder in &self.folders {
            let candidate = self.cwd.join(folder).join(name);
            if !is_executable(&candidate) {
                continue;
            }
            match self.shims.iter().find(|(shims, _)| shims == folder) {
                None => return Ok(Some(candidate)),
                Some((_, Some(missing))) => return Err(missing.clone()),
                Some((_, None)) => {}
            }
        }
        Ok(None)
    }

    /// Whether `file` lies directly in a folder that the user has put on `PATH`.
    pub fn is_users(&self, file: &Path) -> bool {
        let mut folders = self.users.iter().filter(|folder| folder.is_absolute());
        folders.any(|folder| file.parent() == Some(folder))
    }

    pub fn text(&self) -> String {
        let folders = self.folders.iter().map(|folder| folder.to_string_lossy());
        Vec::from_iter(folders).join(":")
    }
}

/// The working folder, and those above it as far as the project goes.
pub(in crate::direct) fn project_folders(program: &Program) -> impl Iterator<Item = &Path> {
    let (cwd, project) = (&program.settings.cwd, &program.settings.project);
    let above = cwd.iter().flat_map(|cwd| cwd.ancestors().skip(1));
    let above = above.filter(move |up| project.as_ref().is_some_and(|top| up.starts_with(top)));
    cwd.as_deref().into_iter().chain(above)
}

pub(in crate::direct) fn project_venv(program: &Program) -> Option<PathBuf> {
    let mut candidates = project_folders(program).map(|folder| folder.join(".venv"));
    candidates.find(|venv| is_venv(venv))
}

pub(in crate::direct) fn node_modules(program: &Program) -> impl Iterator<Item = PathBuf> {
    let candidates = project_folders(program).map(|folder| folder.join("node_modules"));
    candidates.filter(|modules| modules.is_dir())
}
