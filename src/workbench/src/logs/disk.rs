//! One file of block-sized slots, for the older lines of every program.
//!
//! The file has no name, so nothing else can open it and it is gone however amber ends.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use super::block::BLOCK_BYTES;

#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    index: u32,
    length: u32,
}

pub(super) struct Disk {
    /// Tried before the system's temporary folder, which may be memory.
    pub folder: Option<PathBuf>,
    /// Why less is kept than the cap allows.
    pub trouble: Option<io::ErrorKind>,
    file: Option<File>,
    capacity: u32,
    used: u32,
    free: Vec<u32>,
}

impl Disk {
    pub fn new(bytes: usize) -> Self {
        Self {
            folder: None,
            trouble: None,
            file: None,
            capacity: (bytes / BLOCK_BYTES) as u32,
            used: 0,
            free: Vec::new(),
        }
    }

    #[cfg(test)]
    pub fn in_file(file: File) -> Self {
        let file = Some(file);
        Self {
            file,
            ..Self::new(usize::MAX)
        }
    }

    /// `None` if the file is at its cap, or cannot grow.
    pub fn write(&mut self, bytes: &[u8]) -> Option<Slot> {
        let reused = self.free.last().copied();
        let index = reused.or((self.used < self.capacity).then_some(self.used))?;
        let written = (self.file()).and_then(|file| file.write_all_at(bytes, offset(index)));
        if let Err(error) = written {
            self.trouble = Some(error.kind());
            return None;
        }
        self.used += u32::from(self.free.pop().is_none());
        let length = bytes.len() as u32;
        Some(Slot { index, length })
    }

    /// What cannot be read back is empty.
    pub fn read(&self, slot: Slot) -> Vec<u8> {
        let mut bytes = vec![0; slot.length as usize];
        let read = |file: &File| file.read_exact_at(&mut bytes, offset(slot.index));
        match self.file.as_ref().map(read) {
            Some(Ok(())) => bytes,
            _ => Vec::new(),
        }
    }

    pub fn release(&mut self, slot: Slot) {
        self.free.push(slot.index);
    }

    fn file(&mut self) -> io::Result<&File> {
        let file = match (self.file.take(), &self.folder) {
            (Some(file), _) => file,
            (None, Some(folder)) => {
                tempfile::tempfile_in(folder).or_else(|_| tempfile::tempfile())?
            }
            (None, None) => tempfile::tempfile()?,
        };
        Ok(self.file.insert(file))
    }
}

fn offset(index: u32) -> u64 {
    u64::from(index) * BLOCK_BYTES as u64
}
