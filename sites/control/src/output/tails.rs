//! The last lines of each program, which explain its failure.

use std::collections::{BTreeMap, VecDeque};

use super::Lines;
use crate::Event;

const LAST_LINES: usize = 20;
const LONGEST_LAST_LINE: usize = 1000;

#[derive(Default)]
pub struct Tails(BTreeMap<String, (Lines, VecDeque<String>)>);

impl Tails {
    pub fn absorb(&mut self, event: &Event) {
        match event {
            Event::Output { moniker, bytes, .. } => self.add(moniker, |lines| lines.feed(bytes)),
            Event::Marker { moniker, text, .. } => self.add(moniker, |lines| lines.mark(text)),
            _ => {}
        }
    }

    fn add(&mut self, moniker: &str, read: impl FnOnce(&mut Lines) -> Vec<String>) {
        let (lines, last) = self.0.entry(moniker.to_owned()).or_default();
        last.extend(read(lines));
        last.drain(..last.len().saturating_sub(LAST_LINES));
    }

    pub fn of(&self, moniker: &str) -> Vec<&str> {
        let tail = self.0.get(moniker).into_iter();
        let lines = tail.flat_map(|(lines, last)| last.iter().chain(lines.unfinished()));
        lines
            .map(|line| &line[..line.floor_char_boundary(LONGEST_LAST_LINE)])
            .collect()
    }
}
