//! One file of block-sized slots, for the older lines of every program.
//!
//! The file has no name, so nothing else can open it and it is gone however amber ends.
//! A thread does the writing, so that a slow disk does not hold up the screen.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Mutex};

use amber_control::lock;

use super::block::BLOCK_BYTES;

/// With more blocks than this unwritten, the caller waits, so that memory stays flat.
const QUEUED_BLOCKS: usize = 32;

#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    index: u32,
    length: u32,
}

#[derive(Default)]
pub(super) struct Disk {
    /// Tried before the system's temporary folder, which may be memory.
    pub folder: Option<PathBuf>,
    /// The file, and the queue of slots for its thread to write.
    writer: Option<(Arc<File>, SyncSender<u32>)>,
    backlog: Arc<Mutex<Unwritten>>,
    capacity: u32,
    used: u32,
    free: Vec<u32>,
}

#[derive(Default)]
struct Unwritten {
    /// By slot. A block that cannot be written stays here until its slot is reused.
    blocks: BTreeMap<u32, Arc<[u8]>>,
    error: Option<io::ErrorKind>,
}

impl Disk {
    pub fn new(bytes: usize) -> Self {
        Self {
            capacity: (bytes / BLOCK_BYTES) as u32,
            ..Self::default()
        }
    }

    /// With no queue, a failed write is noticed at most two blocks later.
    #[cfg(test)]
    pub fn in_file(file: File) -> Self {
        let mut disk = Self::new(usize::MAX);
        disk.start_writer(file, 0).unwrap();
        disk
    }

    /// Why less is kept than the cap allows.
    pub fn error(&self) -> Option<io::ErrorKind> {
        lock(&self.backlog).error
    }

    /// `None` if the file is at its cap, or cannot grow.
    pub fn write(&mut self, bytes: &[u8]) -> Option<Slot> {
        let opened = self.open();
        let mut backlog = lock(&self.backlog);
        backlog.error = opened.err().map(|error| error.kind()).or(backlog.error);
        let (_, queue) = self.writer.as_ref()?;
        let is_failing = backlog.error.is_some() && !backlog.blocks.is_empty();
        let next = (self.used < self.capacity && !is_failing).then_some(self.used);
        let index = self.free.pop().or(next)?;
        self.used = self.used.max(index + 1);
        backlog.blocks.insert(index, bytes.into());
        drop(backlog);
        queue.send(index).ok()?;
        let length = bytes.len() as u32;
        Some(Slot { index, length })
    }

    /// What cannot be read back is empty.
    pub fn read(&self, slot: Slot) -> Vec<u8> {
        if let Some(block) = lock(&self.backlog).blocks.get(&slot.index) {
            return block.to_vec();
        }
        let mut bytes = vec![0; slot.length as usize];
        match &self.writer {
            Some((file, _)) if file.read_exact_at(&mut bytes, offset(slot.index)).is_ok() => bytes,
            _ => Vec::new(),
        }
    }

    pub fn release(&mut self, slot: Slot) {
        self.free.push(slot.index);
    }

    fn open(&mut self) -> io::Result<()> {
        if self.writer.is_some() {
            return Ok(());
        }
        let preferred = self
            .folder
            .as_ref()
            .and_then(|f| tempfile::tempfile_in(f).ok());
        self.start_writer(
            preferred.map_or_else(tempfile::tempfile, Ok)?,
            QUEUED_BLOCKS,
        )
    }

    /// The thread ends when this is dropped.
    fn start_writer(&mut self, file: File, queued: usize) -> io::Result<()> {
        let (queue, slots) = sync_channel(queued);
        let file = Arc::new(file);
        let (target, backlog) = (file.clone(), self.backlog.clone());
        let write_all = move || slots.iter().for_each(|slot| flush(slot, &target, &backlog));
        std::thread::Builder::new().spawn(write_all)?;
        self.writer = Some((file, queue));
        Ok(())
    }
}

fn flush(index: u32, file: &File, backlog: &Mutex<Unwritten>) {
    let Some(block) = lock(backlog).blocks.get(&index).cloned() else {
        return;
    };
    let written = file.write_all_at(&block, offset(index));
    let mut backlog = lock(backlog);
    match written {
        // The slot may have been reused meanwhile.
        Ok(()) => backlog.blocks.retain(|_, b| !Arc::ptr_eq(b, &block)),
        Err(error) => backlog.error = Some(error.kind()),
    }
}

fn offset(index: u32) -> u64 {
    u64::from(index) * BLOCK_BYTES as u64
}
