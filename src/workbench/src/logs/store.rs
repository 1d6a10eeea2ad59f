//! Every program's lines, within one budget for memory and one for disk.
//!
//! The program that holds the most is evicted first, so a chatty one cannot push out the
//! history of a quiet one.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::block::{BLOCK_BYTES, stamp_of};
use super::disk::Disk;
use super::history::History;
use super::parser::Parser;
use crate::query::Query;

const MEMORY_BYTES: usize = 8 << 20;
const DISK_BYTES: usize = 512 << 20;

pub(super) type Moniker = Arc<str>;

#[derive(Default)]
pub(super) struct Log {
    pub parser: Parser,
    pub history: History,
}

pub(super) struct Store {
    pub logs: BTreeMap<Moniker, Log>,
    pub disk: Disk,
    query: Query,
    memory_blocks: usize,
}

impl Default for Store {
    fn default() -> Self {
        Self::new(MEMORY_BYTES, Disk::new(DISK_BYTES))
    }
}

impl Store {
    pub fn new(memory_bytes: usize, disk: Disk) -> Self {
        Self {
            logs: BTreeMap::new(),
            disk,
            query: Query::default(),
            memory_blocks: memory_bytes / BLOCK_BYTES,
        }
    }

    pub fn log(&mut self, moniker: &str) -> &mut Log {
        self.logs.entry(moniker.into()).or_default()
    }

    pub fn feed(&mut self, moniker: &str, at: SystemTime, bytes: &[u8]) {
        self.write(moniker, |Log { parser, history }, query| {
            parser.feed(bytes, stamp_of(at), |entry| history.push(entry, query));
        });
    }

    pub fn mark(&mut self, moniker: &str, at: SystemTime, text: &str) {
        self.write(moniker, |Log { parser, history }, query| {
            parser.mark(text, stamp_of(at), |entry| history.push(entry, query));
        });
    }

    fn write(&mut self, moniker: &str, write: impl FnOnce(&mut Log, &Query)) {
        let log = self.logs.entry(moniker.into()).or_default();
        let before = log.history.full_in_memory();
        write(log, &self.query);
        if log.history.full_in_memory() > before {
            let histories = self.logs.values().map(|log| &log.history);
            let in_memory: usize = histories.map(History::full_in_memory).sum();
            (self.memory_blocks..in_memory).for_each(|_| self.free_one_block());
        }
    }

    fn free_one_block(&mut self) {
        let mut histories: Vec<_> = self.logs.values_mut().map(|l| &mut l.history).collect();
        let largest = |histories: &[&mut History], size: fn(&History) -> usize| {
            (0..histories.len()).max_by_key(|&index| size(histories[index]))
        };
        let Some(most_in_memory) = largest(&histories, History::full_in_memory) else {
            return;
        };
        if histories[most_in_memory].spill(&mut self.disk) {
            return;
        }
        let most_on_disk = largest(&histories, |history| history.on_disk).unwrap_or(most_in_memory);
        if histories[most_on_disk].on_disk > 0 {
            histories[most_on_disk].drop_oldest(&mut self.disk);
            if histories[most_in_memory].spill(&mut self.disk) {
                return;
            }
        }
        // Nothing can be written. Older blocks are dropped too, so that history has no gap.
        for _ in 0..=histories[most_in_memory].on_disk {
            histories[most_in_memory].drop_oldest(&mut self.disk);
        }
    }

    pub fn clear(&mut self, moniker: &str) {
        if let Some(log) = self.logs.get_mut(moniker) {
            log.history.clear(&mut self.disk);
            log.parser.discard_partial();
        }
    }

    pub fn remove(&mut self, moniker: &str) {
        self.clear(moniker);
        self.logs.remove(moniker);
    }

    pub fn query(&self) -> &Query {
        &self.query
    }

    pub fn set_query(&mut self, query: Query) {
        for log in self.logs.values_mut() {
            log.history.requery(&self.query, &query);
        }
        self.query = query;
    }

    fn histories<'a>(&'a self, programs: &'a [Moniker]) -> impl Iterator<Item = &'a History> {
        (programs.iter()).filter_map(|moniker| Some(&self.logs.get(moniker)?.history))
    }

    pub fn dropped_lines(&self, programs: &[Moniker]) -> u64 {
        self.histories(programs).map(|h| h.dropped_lines).sum()
    }

    /// Whether walks and counts may still miss lines of these programs.
    pub fn is_stale(&self, programs: &[Moniker]) -> bool {
        self.histories(programs).any(|history| history.is_stale)
    }

    pub fn recount(&mut self, programs: &[Moniker], deadline: Instant) {
        for moniker in programs {
            if let Some(log) = self.logs.get_mut(moniker).filter(|l| l.history.is_stale) {
                log.history.recount(&self.query, &self.disk, deadline);
            }
        }
    }
}
