//! Writes several outputs all or nothing: each goes to a temporary file, then all are renamed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use amber_sites::outputs::{Access, File, Folder};
use anyhow::{Context, Result, bail, ensure};
use tempfile::{Builder, TempDir, TempPath};

/// Dropping it before [`Staging::commit`] leaves the disk as it was.
pub struct Staging {
    inputs: BTreeSet<PathBuf>,
    drafts: Vec<(PathBuf, StagedFile)>,
    /// The destinations of the staged files.
    staged: BTreeSet<PathBuf>,
    made_folders: Vec<PathBuf>,
    /// The folders of site outputs, which no other may share.
    claimed: Vec<PathBuf>,
    stale: Vec<PathBuf>,
}

enum StagedFile {
    File(TempPath),
    Folder(TempDir),
    /// For a device or a pipe, which must be written to and not replaced.
    Stream(String),
}

/// Undoes the rename of one staged file.
enum Undo {
    Restore(TempPath),
    RemoveFile,
    RemoveFolder,
    Nothing,
}

impl Staging {
    /// It will refuse to overwrite any of `inputs`.
    pub fn sparing(inputs: &BTreeSet<PathBuf>) -> Self {
        Self {
            inputs: inputs
                .iter()
                .filter_map(|path| path.canonicalize().ok())
                .collect(),
            drafts: Vec::new(),
            staged: BTreeSet::new(),
            made_folders: Vec::new(),
            claimed: Vec::new(),
            stale: Vec::new(),
        }
    }

    pub fn file(&mut self, path: &Path, content: String) -> Result<()> {
        let existing = path.metadata().ok();
        let is_descriptor = ["/dev/stdout", "/dev/stderr", "/dev/fd"]
            .iter()
            .any(|prefix| path.starts_with(prefix));
        if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            bail!("{} is a folder; name a file to write", path.display());
        } else if is_descriptor
            || existing
                .as_ref()
                .is_some_and(|metadata| !metadata.is_file())
        {
            self.drafts
                .insert(0, (path.to_owned(), StagedFile::Stream(content)));
            return Ok(());
        }
        self.regular_file(path, content.as_bytes(), 0o666)
    }

    /// `mode` is for a new file. One that exists keeps its own.
    fn regular_file(&mut self, path: &Path, content: &[u8], mode: u32) -> Result<()> {
        self.stage(path, |folder| {
            let mut draft = draft(mode).tempfile_in(folder)?;
            draft.write_all(content)?;
            if let Ok(existing) = path.metadata() {
                draft.as_file().set_permissions(existing.permissions())?;
            }
            // A large output has more files than a process may keep open.
            Ok(StagedFile::File(draft.into_temp_path()))
        })
    }

    /// Adds a site output's files to whatever else `path` holds.
    pub fn site_output(&mut self, path: &Path, output: Folder) -> Result<()> {
        let inside = self.prepare(&path.join("file"));
        let inside = inside.with_context(|| format!("cannot write {}", path.display()))?;
        if self.claimed.contains(&inside) {
            bail!(
                "two outputs name {}; give each a path of its own",
                path.display()
            );
        }
        self.claimed.push(inside);
        for (name, File { content, access }) in output.files {
            let mode = match access {
                Access::Plain => 0o666,
                Access::Executable => 0o777,
                Access::Settings => 0o600,
            };
            let file = path.join(name);
            ensure!(!file.is_dir(), "{} is a folder; move it", file.display());
            self.regular_file(&file, &content, mode)?;
        }
        self.stale
            .extend(output.stale.iter().map(|name| path.join(name)));
        Ok(())
    }

    pub fn new_folder(&mut self, path: &Path, files: &BTreeMap<PathBuf, Vec<u8>>) -> Result<()> {
        if path.symlink_metadata().is_ok() {
            bail!(
                "{} already exists; remove it, or name a new folder",
                path.display()
            );
        }
        self.stage(path, |folder| {
            let draft = draft(0o777).tempdir_in(folder)?;
            for (name, content) in files {
                let path = draft.path().join(name);
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                fs::write(path, content)?;
            }
            Ok(StagedFile::Folder(draft))
        })
    }

    fn stage(
        &mut self,
        given: &Path,
        make: impl FnOnce(&Path) -> io::Result<StagedFile>,
    ) -> Result<()> {
        let cannot = || format!("cannot write {}", given.display());
        let path = self.prepare(given).with_context(cannot)?;
        if self.inputs.contains(&path) {
            bail!(
                "{} is one of the files being compiled; name another output",
                given.display()
            );
        }
        if let Some(other) = self.overlapping(&path) {
            bail!(
                "the outputs {} and {} overlap; give each a path of its own",
                other.display(),
                path.display()
            );
        }
        let draft = make(path.parent().unwrap_or(&path)).with_context(cannot)?;
        self.staged.insert(path.clone());
        self.drafts.push((path, draft));
        Ok(())
    }

    /// A staged path at, above or beneath `path`. What lies beneath a path sorts right after it.
    fn overlapping(&self, path: &Path) -> Option<&PathBuf> {
        let above = path.ancestors().find_map(|above| self.staged.get(above));
        let next = self.staged.range(path.to_owned()..).next();
        above.or(next.filter(|next| next.starts_with(path)))
    }

    /// Makes the folders above `path`, and gives it with symbolic links resolved.
    fn prepare(&mut self, path: &Path) -> io::Result<PathBuf> {
        let path = std::path::absolute(path)?;
        let (Some(folder), Some(name)) = (path.parent(), path.file_name()) else {
            return Err(io::ErrorKind::InvalidFilename.into());
        };
        for above in folder.ancestors().collect::<Vec<_>>().into_iter().rev() {
            if !above.exists() {
                fs::create_dir(above)?;
                self.made_folders.push(above.to_owned());
            }
        }
        path.canonicalize()
            .or_else(|_| Ok(folder.canonicalize()?.join(name)))
    }

    pub fn commit(mut self) -> Result<()> {
        let mut done = Vec::new();
        for (path, draft) in std::mem::take(&mut self.drafts) {
            match draft.move_to(&path) {
                Ok(undo) => done.push((path, undo)),
                Err(error) => {
                    for (path, undo) in done {
                        // The first failure is the one to report.
                        undo.apply(&path).ok();
                    }
                    return Err(error).context(format!("cannot write {}", path.display()));
                }
            }
        }
        self.made_folders.clear();
        for path in &self.stale {
            fs::remove_file(path).with_context(|| format!("cannot remove {}", path.display()))?;
        }
        Ok(())
    }
}

impl StagedFile {
    fn move_to(self, path: &Path) -> io::Result<Undo> {
        match self {
            Self::File(draft) => {
                let undo = if path.exists() {
                    Undo::Restore(backup(path)?)
                } else {
                    Undo::RemoveFile
                };
                draft.persist(path)?;
                Ok(undo)
            }
            Self::Folder(draft) => {
                fs::rename(draft.path(), path)?;
                drop(draft.keep());
                Ok(Undo::RemoveFolder)
            }
            Self::Stream(content) => {
                let mut stream = fs::File::options().append(true).open(path)?;
                stream.write_all(content.as_bytes())?;
                Ok(Undo::Nothing)
            }
        }
    }
}

impl Undo {
    fn apply(self, path: &Path) -> io::Result<()> {
        match self {
            Self::Restore(old) => Ok(old.persist(path)?),
            Self::RemoveFile => fs::remove_file(path),
            Self::RemoveFolder => fs::remove_dir_all(path),
            Self::Nothing => Ok(()),
        }
    }
}

/// A second name for the file, or a copy where the file system has no hard links.
fn backup(path: &Path) -> io::Result<TempPath> {
    let folder = path.parent().unwrap_or(path);
    let linked = draft(0o600).make_in(folder, |spare| fs::hard_link(path, spare));
    linked.map(|link| link.into_temp_path()).or_else(|_| {
        let copy = draft(0o600).tempfile_in(folder)?.into_temp_path();
        fs::copy(path, &copy).map(|_| copy)
    })
}

impl Drop for Staging {
    fn drop(&mut self) {
        self.drafts.clear();
        for folder in self.made_folders.iter().rev() {
            // A folder that is no longer empty is left in place.
            fs::remove_dir(folder).ok();
        }
    }
}

/// The umask applies to `mode`, as it would to a file that is written directly.
fn draft(mode: u32) -> Builder<'static, 'static> {
    let mut builder = Builder::new();
    builder
        .prefix(".amber-")
        .permissions(Permissions::from_mode(mode));
    builder
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outputs_may_not_lie_at_above_or_beneath_one_another() {
        let mut staging = Staging::sparing(&BTreeSet::new());
        staging.staged = ["/a-b", "/a.b", "/a/b/c"].map(PathBuf::from).into();
        for path in ["/a", "/a/b/c", "/a/b/c/d"] {
            assert_eq!(
                staging.overlapping(path.as_ref()).unwrap(),
                Path::new("/a/b/c")
            );
        }
        for path in ["/a/a", "/a/b/cd", "/a-"] {
            assert_eq!(staging.overlapping(path.as_ref()), None);
        }
    }

    #[test]
    fn a_failed_move_takes_back_those_before_it() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name| folder.path().join(name);
        fs::write(at("old"), "before").unwrap();
        let mut staging = Staging::sparing(&BTreeSet::new());
        let files = BTreeMap::from([("file".into(), Vec::new())]);
        staging.new_folder(&at("bundle"), &files).unwrap();
        for name in ["old", "made/new", "taken"] {
            staging.file(&at(name), "after".to_owned()).unwrap();
        }
        fs::create_dir(at("taken")).unwrap();

        assert!(staging.commit().unwrap_err().to_string().ends_with("taken"));
        assert_eq!(fs::read_to_string(at("old")).unwrap(), "before");
        let left = fs::read_dir(folder.path()).unwrap();
        let left = BTreeSet::from_iter(left.map(|entry| entry.unwrap().path()));
        assert_eq!(left, BTreeSet::from([at("old"), at("taken")]));
    }
}
