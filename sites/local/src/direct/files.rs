//! The host files and folders that a direct program gets mounted.

use std::fs;
use std::path::{Path, PathBuf};

use amber_control::private;
use amber_plan::{ConfigFile, Program};
use amber_sandbox::{Egress, Mount, SHARES_HOST};
use amber_supervisor::site::{RunSettings, SiteError, cannot_create, cannot_write_in};
use tempfile::TempPath;

/// Its host path lies in amber's state, which programs must not see.
const HOME: &str = "/amber/home";
pub(crate) const RESOLV_CONF: &str = "/etc/resolv.conf";

pub(super) struct Staged {
    /// `HOME`, as the program knows it.
    pub home: PathBuf,
    pub home_on_host: PathBuf,
    pub mounts: Vec<Mount>,
    /// The config files, which may hold secrets. Dropping them deletes them; their mounts live on.
    pub files: Vec<TempPath>,
}

impl Staged {
    pub fn for_program(program: &Program, settings: &RunSettings) -> Result<Self, SiteError> {
        let own = private_folder(&settings.program_folder(&program.moniker))?;
        let home = private_folder(&own.join("home"))?;
        let mut staged = Self {
            home: if SHARES_HOST {
                home.clone()
            } else {
                HOME.into()
            },
            home_on_host: home.clone(),
            mounts: Vec::new(),
            files: Vec::new(),
        };
        staged.mount(home, staged.home.clone(), true);
        for mount in &program.storage {
            let folder = private_folder(&settings.storage_path(mount))?;
            staged.mount(folder, &mount.path, true);
        }
        let resolv_conf = Egress::resolv_conf().map(|content| ConfigFile {
            path: RESOLV_CONF.to_owned(),
            content,
        });
        for file in resolv_conf.iter().chain(&program.files) {
            if SHARES_HOST {
                staged.files.extend(write_in_place(file)?);
                staged.mount(file.path.clone().into(), &file.path, true);
            } else {
                let written = private::temporary_file(&own, file.content.as_bytes());
                let source = written.map_err(cannot_write_in(&own))?;
                staged.mount(source.to_path_buf(), &file.path, false);
                staged.files.push(source);
            }
        }
        Ok(staged)
    }

    pub fn mount(&mut self, source: PathBuf, target: impl Into<PathBuf>, writable: bool) {
        self.mounts.push(Mount {
            source,
            target: target.into(),
            writable,
        });
    }
}

pub(super) fn private_folder(path: &Path) -> Result<PathBuf, SiteError> {
    private::folder(path).map_err(cannot_create(path))
}

/// Never replaces a file. One that has the right content already is used, and is not ours to delete.
fn write_in_place(file: &ConfigFile) -> Result<Option<TempPath>, SiteError> {
    let path = Path::new(&file.path);
    if path.is_file() && fs::read(path).is_ok_and(|found| found == file.content.as_bytes()) {
        return Ok(None);
    }
    let folder = path.parent().unwrap_or(path);
    let written = fs::create_dir_all(folder)
        .and_then(|()| private::temporary_file(folder, file.content.as_bytes()))
        .and_then(|draft| Ok(draft.persist_noclobber(path)?))
        .and_then(|()| TempPath::try_from_path(path));
    Ok(written.map(Some).map_err(|error| {
        format!(
            "cannot write {}: {error}. On macOS a config file goes at its real path, so choose one \
             that you can write to and that holds nothing yet",
            file.path
        )
    })?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_in_place_replaces_nothing_and_only_our_own_is_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/motto");
        let file = |content: &str| ConfigFile {
            path: path.display().to_string(),
            content: content.to_owned(),
        };
        let ours = write_in_place(&file("one")).unwrap();
        assert!(write_in_place(&file("two")).is_err());
        drop(write_in_place(&file("one")).unwrap());
        assert_eq!(fs::read_to_string(&path).unwrap(), "one");
        drop(ours);
        assert_eq!(fs::read_dir(folder.path().join("new")).unwrap().count(), 0);
    }
}
