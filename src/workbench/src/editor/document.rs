//! A file as it was last read or written, and how to write it again.

use std::fs::{self, Metadata};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

use amber_compiler::encoding::{self, Encoding};
use anyhow::{Context, ensure};
use nix::unistd::{AccessFlags, access};
use tempfile::{Builder, NamedTempFile};

use super::line_ends::SplitText;

const LARGEST: u64 = 4 << 20;

#[derive(Clone)]
pub struct Document {
    pub path: PathBuf,
    /// Where its links led when it was opened.
    target: PathBuf,
    metadata: Metadata,
    bytes: Vec<u8>,
    encoding: Encoding,
    lines: SplitText,
}

impl Document {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let metadata = fs::metadata(path)?;
        ensure!(metadata.is_file(), "it is not a plain file");
        ensure!(
            metadata.len() <= LARGEST,
            "it is larger than {} MB",
            LARGEST >> 20
        );
        let bytes = fs::read(path)?;
        let decoded = encoding::decode(&bytes).map_err(|error| anyhow::anyhow!("it {error}"))?;
        Ok(Self {
            path: path.to_owned(),
            target: path.canonicalize()?,
            metadata,
            bytes,
            encoding: decoded.encoding,
            lines: SplitText::split(&decoded.text),
        })
    }

    pub fn lines(&self) -> &[String] {
        &self.lines.lines
    }

    pub fn text(&self, edited: &[String]) -> String {
        self.lines.join(edited)
    }

    pub fn changed_on_disk(&self) -> bool {
        Self::open(&self.path)
            .ok()
            .is_none_or(|now| now.bytes != self.bytes)
    }

    /// Replaces the file in one step, so that no reader sees half of it.
    pub fn save(&mut self, edited: &[String]) -> anyhow::Result<()> {
        let target = self
            .path
            .canonicalize()
            .unwrap_or_else(|_| self.target.clone());
        if let Ok(metadata) = fs::metadata(&target) {
            ensure!(
                access(&target, AccessFlags::W_OK).is_ok(),
                "it is read-only"
            );
            self.metadata = metadata;
        }
        let text = self.text(edited);
        let bytes = self.encoding.encode(&text);
        let folder = target.parent().context("it has no folder")?;
        let file = write_new(Builder::new().prefix(".amber-"), folder, &bytes)?;
        // Only root can give a file away; for anyone else it is theirs already.
        let _ = fchown(
            file.as_file(),
            Some(self.metadata.uid()),
            Some(self.metadata.gid()),
        );
        file.as_file()
            .set_permissions(self.metadata.permissions())?;
        file.persist(&target).map_err(|error| error.error)?;
        self.bytes = bytes;
        self.lines = SplitText::split(&text);
        Ok(())
    }

    /// Writes the text to a new file beside this one, or else in the temporary folder.
    pub fn rescue(&self, edited: &[String]) -> io::Result<PathBuf> {
        let bytes = self.encoding.encode(&self.text(edited));
        let mut prefix = self.path.file_name().unwrap_or_default().to_owned();
        prefix.push(".unsaved-");
        let write = |folder: &Path| write_new(Builder::new().prefix(&prefix), folder, &bytes);
        let beside = write(self.path.parent().unwrap_or(Path::new(".")));
        Ok(beside.or_else(|_| write(&std::env::temp_dir()))?.keep()?.1)
    }
}

fn write_new(name: &Builder, folder: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let mut file = name.tempfile_in(folder)?;
    file.write_all(bytes)?;
    file.as_file().sync_all()?;
    Ok(file)
}
