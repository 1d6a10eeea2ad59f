//! The host files and folders that a direct program gets mounted.

use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use amber_sandbox::{Egress, Mount, SHARES_HOST};
use tempfile::TempPath;

use crate::plan::{ConfigFile, Program};
use crate::site::{RunSettings, Trouble};

/// The working directory. Its host path lies in amber's state, which programs must not see.
const HOME: &str = "/amber/home";
pub(crate) const RESOLV_CONF: &str = "/etc/resolv.conf";

pub(super) struct Staged {
    /// The working directory, as the program knows it.
    pub home: PathBuf,
    pub mounts: Vec<Mount>,
    /// The config files, which may hold secrets. Dropping them deletes them; their mounts live on.
    pub files: Vec<TempPath>,
}

impl Staged {
    pub fn for_program(program: &Program, settings: &RunSettings) -> Result<Self, Trouble> {
        let own = settings.program_folder(&program.moniker);
        let home = private_folder(&own.join("home"))?;
        let mut staged = Self {
            home: if SHARES_HOST {
                home.clone()
            } else {
                HOME.into()
            },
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
                let own = private_folder(&own)?;
                let written = write_private(&own, &file.content);
                let source =
                    written.map_err(|e| format!("cannot write in {}: {e}", own.display()))?;
                staged.mount(source.to_path_buf(), &file.path, false);
                staged.files.push(source);
            }
        }
        Ok(staged)
    }

    fn mount(&mut self, source: PathBuf, target: impl Into<PathBuf>, writable: bool) {
        self.mounts.push(Mount {
            source,
            target: target.into(),
            writable,
        });
    }
}

/// Returns its path without symbolic links, which a sandbox would not show.
pub(crate) fn private_folder(folder: &Path) -> Result<PathBuf, Trouble> {
    let created = DirBuilder::new().recursive(true).mode(0o700).create(folder);
    let real = created.and_then(|()| folder.canonicalize());
    real.map_err(|error| format!("cannot create {}: {error}", folder.display()))
}

fn write_private(folder: &Path, content: &str) -> io::Result<TempPath> {
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(content.as_bytes())?;
    Ok(file.into_temp_path())
}

/// Never replaces a file. One that has the right content already is used, and is not ours to delete.
fn write_in_place(file: &ConfigFile) -> Result<Option<TempPath>, Trouble> {
    let path = Path::new(&file.path);
    if path.is_file() && fs::read(path).is_ok_and(|found| found == file.content.as_bytes()) {
        return Ok(None);
    }
    let folder = path.parent().unwrap_or(path);
    let written = fs::create_dir_all(folder)
        .and_then(|()| Ok(write_private(folder, &file.content)?.persist_noclobber(path)?))
        .and_then(|()| TempPath::try_from_path(path));
    written.map(Some).map_err(|error| {
        format!(
            "cannot write {}: {error}. On macOS a config file goes at its real path, so choose one \
             that you can write to and that holds nothing yet",
            file.path
        )
    })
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
