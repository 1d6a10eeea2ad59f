//! One program's finished lines: the older blocks on disk, the newer in memory.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

use super::block::{BLOCK_BYTES, Entry, Record, Stamp};
use super::disk::{Disk, Slot};
use crate::query::Query;

/// Which lines a walk or a count takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LineFilter {
    /// Those that pass the filter.
    Shown,
    /// Those of them that match the search.
    Found,
}

impl LineFilter {
    pub fn takes(self, query: &Query, text: &str) -> bool {
        let (is_shown, is_found) = query.evaluate(|pattern| pattern.is_in(text));
        match self {
            Self::Shown => is_shown,
            Self::Found => is_found,
        }
    }
}

enum Content {
    Memory(Vec<u8>),
    Disk(Slot),
}

pub(super) struct Block {
    content: Content,
    pub stamps: Range<Stamp>,
    lines: u32,
    /// How many lines each [`LineFilter`] takes, once counted. These let a walk skip the block unread.
    shown: Option<u32>,
    found: Option<u32>,
}

impl Block {
    /// Zero until the block has been counted.
    pub fn count(&self, want: LineFilter) -> u32 {
        match want {
            LineFilter::Shown => self.shown.unwrap_or(0),
            LineFilter::Found => self.found.unwrap_or(0),
        }
    }

    pub fn bytes(&self, disk: &Disk) -> Cow<'_, [u8]> {
        match &self.content {
            Content::Memory(bytes) => Cow::Borrowed(bytes),
            Content::Disk(slot) => Cow::Owned(disk.read(*slot)),
        }
    }
}

#[derive(Default)]
pub(super) struct History {
    blocks: VecDeque<Block>,
    /// How many of the first blocks are on disk.
    pub on_disk: usize,
    pub dropped_lines: u64,
    /// Some blocks have not been counted for the present query.
    pub is_stale: bool,
}

impl History {
    pub fn push(&mut self, entry: Entry, query: &Query) {
        let has_room = |block: &Block| match &block.content {
            Content::Memory(bytes) => bytes.len() + entry.size() <= BLOCK_BYTES,
            Content::Disk(_) => false,
        };
        if !self.blocks.back().is_some_and(has_room) {
            self.blocks.push_back(Block {
                content: Content::Memory(Vec::with_capacity(BLOCK_BYTES)),
                stamps: entry.stamp..entry.stamp,
                lines: 0,
                shown: Some(0),
                found: Some(0),
            });
        }
        if let Some(block) = self.blocks.back_mut()
            && let Content::Memory(bytes) = &mut block.content
        {
            entry.encode(bytes);
            block.stamps.end = entry.stamp.saturating_add(1);
            block.lines += 1;
            let (is_shown, is_found) = query.evaluate(|pattern| pattern.is_in(&entry.written.text));
            block.shown = block.shown.map(|count| count + u32::from(is_shown));
            block.found = block.found.map(|count| count + u32::from(is_found));
        }
    }

    /// The blocks in memory, apart from the one being filled.
    pub fn full_in_memory(&self) -> usize {
        (self.blocks.len() - self.on_disk).saturating_sub(1)
    }

    /// Moves the oldest block in memory to disk, if the disk takes it.
    pub fn spill(&mut self, disk: &mut Disk) -> bool {
        let block = &mut self.blocks[self.on_disk];
        let bytes = block.bytes(disk);
        let Some(slot) = disk.write(&bytes) else {
            return false;
        };
        block.content = Content::Disk(slot);
        self.on_disk += 1;
        true
    }

    pub fn drop_oldest(&mut self, disk: &mut Disk) {
        if let Some(block) = self.blocks.pop_front() {
            self.dropped_lines += u64::from(block.lines);
            if let Content::Disk(slot) = block.content {
                self.on_disk -= 1;
                disk.release(slot);
            }
        }
    }

    pub fn clear(&mut self, disk: &mut Disk) {
        while !self.blocks.is_empty() {
            self.drop_oldest(disk);
        }
        *self = Self::default();
    }

    /// The blocks that may have lines within `stamps`.
    pub fn within(
        &self,
        stamps: &Range<Stamp>,
    ) -> impl DoubleEndedIterator<Item = &Block> + use<'_> {
        let start = (self.blocks).partition_point(|block| block.stamps.end <= stamps.start);
        let end = (self.blocks).partition_point(|block| block.stamps.start < stamps.end);
        self.blocks.range(start..end.max(start))
    }

    /// Forgets the counts that a change from `old` to `new` makes wrong.
    pub fn requery(&mut self, old: &Query, new: &Query) {
        for block in &mut self.blocks {
            if old.filter() != new.filter() {
                block.shown = new.filter().is_none().then_some(block.lines);
            }
            block.found = new.search.is_none().then_some(0);
        }
        self.is_stale = true;
    }

    /// Counts blocks, the newest first, until all are done or `deadline` has passed.
    pub fn recount(&mut self, query: &Query, disk: &Disk, deadline: Instant) {
        let blocks = self.blocks.iter_mut().rev();
        for block in blocks.filter(|block| block.shown.and(block.found).is_none()) {
            if Instant::now() > deadline {
                return;
            }
            let (mut shown, mut found) = (0, 0);
            for record in Record::all(&block.bytes(disk)) {
                let (is_shown, is_found) = query.evaluate(|pattern| pattern.is_in(record.text));
                shown += u32::from(is_shown);
                found += u32::from(is_found);
            }
            block.shown = Some(shown);
            block.found = Some(found);
        }
        self.is_stale = false;
    }
}
