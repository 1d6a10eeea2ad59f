//! A private file of lines that is capped in size, and a reader that follows it.
//!
//! When `NAME.EXT` is full it becomes `NAME.1.EXT`, in place of the last one.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use amber_control::private;

const LARGEST_WRITE: usize = 256 << 10;

fn older(path: &Path) -> PathBuf {
    path.with_extension("1")
        .with_added_extension(path.extension().unwrap_or_default())
}

pub(crate) struct Appender {
    path: PathBuf,
    limit: u64,
    file: File,
    size: u64,
    pending: Vec<u8>,
}

impl Appender {
    /// `limit` is for each of the two files.
    pub fn open(path: &Path, limit: u64) -> io::Result<Self> {
        if let Some(folder) = path.parent() {
            private::folder(folder)?;
        }
        let file = File::options()
            .create(true)
            .append(true)
            .mode(0o600)
            .open(path)?;
        Ok(Self {
            path: path.to_owned(),
            size: file.metadata()?.len(),
            pending: Vec::new(),
            limit,
            file,
        })
    }

    /// Adds the value as one line of JSON, which is written by the next `flush` at the latest.
    pub fn append(&mut self, value: &impl serde::Serialize) -> io::Result<()> {
        let start = self.pending.len();
        serde_json::to_writer(&mut self.pending, value)
            .inspect_err(|_| self.pending.truncate(start))?;
        self.pending.push(b'\n');
        if self.pending.len() >= LARGEST_WRITE {
            self.flush()?;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        let lines = std::mem::take(&mut self.pending);
        if !lines.is_empty() && self.size + lines.len() as u64 > self.limit {
            fs::rename(&self.path, older(&self.path))?;
            *self = Self::open(&self.path, self.limit)?;
        }
        if let Err(error) = self.file.write_all(&lines) {
            // Leaves no half line behind.
            let _ = self.file.set_len(self.size);
            return Err(error);
        }
        self.size += lines.len() as u64;
        Ok(())
    }
}

pub(crate) struct Follower {
    path: PathBuf,
    reader: Option<BufReader<File>>,
    /// The start of a line that is still being written, or was torn by a crash.
    partial: Vec<u8>,
}

impl Follower {
    /// Starts at the oldest line that is kept. The file need not exist yet.
    pub fn open(path: &Path) -> Self {
        Self {
            path: path.to_owned(),
            reader: File::open(older(path)).ok().map(BufReader::new),
            partial: Vec::new(),
        }
    }

    /// The next whole line that reads as a `T`. `None` once caught up; ask again later for more.
    pub fn next<T: serde::de::DeserializeOwned>(&mut self) -> io::Result<Option<T>> {
        while let Some(line) = self.next_line()? {
            if let Ok(value) = serde_json::from_slice(&line) {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    fn next_line(&mut self) -> io::Result<Option<Vec<u8>>> {
        loop {
            if let Some(line) = self.line_of_open_file()? {
                return Ok(Some(line));
            }
            let Some(successor) = self.successor()? else {
                return Ok(None);
            };
            // The open file may have grown just before it was replaced.
            if let Some(line) = self.line_of_open_file()? {
                return Ok(Some(line));
            }
            self.reader = Some(BufReader::new(successor));
            self.partial.clear();
        }
    }

    fn line_of_open_file(&mut self) -> io::Result<Option<Vec<u8>>> {
        if let Some(reader) = &mut self.reader {
            reader.read_until(b'\n', &mut self.partial)?;
        }
        Ok(self
            .partial
            .ends_with(b"\n")
            .then(|| std::mem::take(&mut self.partial)))
    }

    /// The current file, unless that is the open one.
    fn successor(&self) -> io::Result<Option<File>> {
        let current = match File::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            current => current?,
        };
        let is_open = match &self.reader {
            Some(reader) => reader.get_ref().metadata()?.ino() == current.metadata()?.ino(),
            None => false,
        };
        Ok((!is_open).then_some(current))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rest(follower: &mut Follower) -> Vec<u32> {
        std::iter::from_fn(|| follower.next().unwrap()).collect()
    }

    #[test]
    fn keeps_two_files_and_is_followed_across_them() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/numbers.ndjson");
        let mut follower = Follower::open(&path);
        assert!(rest(&mut follower).is_empty());
        let mut appender = Appender::open(&path, 4).unwrap();
        for number in 1..=5 {
            appender
                .append(&number)
                .and_then(|()| appender.flush())
                .unwrap();
            assert_eq!(rest(&mut follower), [number]);
        }
        assert_eq!(
            fs::read(folder.path().join("new/numbers.1.ndjson")).unwrap(),
            b"3\n4\n"
        );
        assert_eq!(rest(&mut Follower::open(&path)), [3, 4, 5]);
    }

    #[test]
    fn skips_damaged_lines_and_waits_for_the_end_of_a_torn_one() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(b"1\n\xff{\n2\n3").unwrap();
        let mut follower = Follower::open(file.path());
        assert_eq!(rest(&mut follower), [1, 2]);
        file.write_all(b"4\n").unwrap();
        assert_eq!(rest(&mut follower), [34]);
    }
}
