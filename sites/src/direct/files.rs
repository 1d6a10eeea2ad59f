//! The host files and folders that a direct program gets mounted.

use std::fs::{self, DirBuilder};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use amber_sandbox::{Egress, Mount};
use tempfile::TempPath;

use crate::plan::Program;
use crate::site::{RunSettings, Trouble};

/// The working directory. Its host path lies in amber's state, which programs must not see.
pub(super) const HOME: &str = "/amber/home";
const RESOLV_CONF: &str = "/etc/resolv.conf";

/// Dropping this deletes the config files, which may hold secrets. Their mounts live on.
pub(super) struct Staged {
    folders: Vec<(PathBuf, String)>,
    files: Vec<(TempPath, String)>,
}

impl Staged {
    pub fn for_program(program: &Program, settings: &RunSettings) -> Result<Self, Trouble> {
        let own = settings.program_folder(&program.moniker);
        let mut folders = vec![(own.join("home"), HOME.to_owned())];
        let storage = program.storage.iter();
        folders.extend(storage.map(|mount| (settings.storage_path(mount), mount.path.clone())));
        for (folder, _) in &folders {
            let created = DirBuilder::new().recursive(true).mode(0o700).create(folder);
            created.map_err(|error| format!("cannot create {}: {error}", folder.display()))?;
        }

        let resolv_conf = Egress::resolv_conf();
        let configured = program
            .files
            .iter()
            .map(|file| (&*file.path, &file.content));
        let mut files = Vec::new();
        for (target, content) in [(RESOLV_CONF, &resolv_conf)].into_iter().chain(configured) {
            let written = write_private(&own, content);
            let source = written.map_err(|e| format!("cannot write in {}: {e}", own.display()))?;
            files.push((source, target.to_owned()));
        }
        Ok(Self { folders, files })
    }

    pub fn mounts(&self) -> Vec<Mount> {
        let mount = |source: &Path, target: &String, writable| Mount {
            source: fs::canonicalize(source).unwrap_or_else(|_| source.to_owned()),
            target: target.into(),
            writable,
        };
        let folders = self.folders.iter().map(|(from, to)| mount(from, to, true));
        let files = self.files.iter().map(|(from, to)| mount(from, to, false));
        folders.chain(files).collect()
    }
}

fn write_private(folder: &Path, content: &str) -> io::Result<TempPath> {
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(content.as_bytes())?;
    Ok(file.into_temp_path())
}
