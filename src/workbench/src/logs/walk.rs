//! Reads the lines of one or several programs in order of time, a block at a time.

use std::borrow::Cow;
use std::collections::BinaryHeap;
use std::ops::{Bound, Range, RangeBounds};

use amber_widgets::logs::RichText;

use super::block::{Kind, Record, Stamp};
use super::history::LineFilter;
use super::store::{Log, Moniker, Store};

/// A line's place among those of all programs. It stays valid as lines come and go.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub stamp: Stamp,
    pub program: Moniker,
}

#[derive(Clone, Debug)]
pub(super) struct Line {
    pub place: Place,
    pub kind: Kind,
    pub text: RichText,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Older,
    Newer,
}

/// The lines of `programs` that `want` selects.
#[derive(Clone, Copy)]
pub(super) struct LineSource<'a> {
    pub store: &'a Store,
    pub programs: &'a [Moniker],
    pub want: LineFilter,
}

pub(super) fn after(place: &Place) -> (Bound<&Place>, Bound<&Place>) {
    (Bound::Excluded(place), Bound::Unbounded)
}

impl<'a> LineSource<'a> {
    pub fn walk<R: RangeBounds<Place>>(
        self,
        range: R,
        toward: Direction,
    ) -> impl Iterator<Item = Line> + use<'a, R> {
        let mut readers: Vec<_> = (self.logs(&range).into_iter())
            .map(|(program, log, stamps)| self.read(program, log, stamps, toward).peekable())
            .collect();
        // This is a max-heap, and a reader's index breaks ties in moniker order.
        let key = move |line: &Line, reader: usize| match toward {
            Direction::Older => (line.place.stamp, reader, reader),
            Direction::Newer => (!line.place.stamp, !reader, reader),
        };
        let heads = readers.iter_mut().enumerate();
        let heads = heads.filter_map(|(index, reader)| Some(key(reader.peek()?, index)));
        let mut heads: BinaryHeap<_> = heads.collect();
        std::iter::from_fn(move || {
            let (.., index) = heads.pop()?;
            let line = readers[index].next();
            heads.extend(readers[index].peek().map(|next| key(next, index)));
            line
        })
    }

    pub fn count(self, range: impl RangeBounds<Place>) -> u64 {
        let mut total = 0;
        for (_, log, stamps) in self.logs(&range) {
            for block in log.history.within(&stamps) {
                let is_whole = stamps.start <= block.stamps.start && block.stamps.end <= stamps.end;
                total += match block.count(self.want) {
                    count if is_whole || count == 0 => count as usize,
                    _ => self.offsets(&block.bytes(&self.store.disk), &stamps).len(),
                };
            }
            total += self.offsets(&partial(log), &stamps).len();
        }
        total as u64
    }

    fn logs(self, range: &impl RangeBounds<Place>) -> Vec<(&'a Moniker, &'a Log, Range<Stamp>)> {
        let logs = self.programs.iter().filter_map(|program| {
            let log = self.store.logs.get(program)?;
            Some((program, log, stamps_within(range, program)))
        });
        let mut logs: Vec<_> = logs.collect();
        logs.sort_by_key(|(program, ..)| *program);
        logs
    }

    fn read(
        self,
        program: &'a Moniker,
        log: &'a Log,
        stamps: Range<Stamp>,
        toward: Direction,
    ) -> impl Iterator<Item = Line> + use<'a> {
        let blocks = (log.history.within(&stamps))
            .filter(move |block| block.count(self.want) > 0)
            .map(move |block| block.bytes(&self.store.disk))
            .chain(std::iter::once_with(|| Cow::Owned(partial(log))));
        directed(blocks, toward).flat_map(move |bytes| {
            let offsets = self.offsets(&bytes, &stamps).into_iter();
            directed(offsets, toward).filter_map(move |offset| {
                let record = Record::take(&mut &bytes[usize::from(offset)..])?;
                let (stamp, program) = (record.stamp, program.clone());
                Some(Line {
                    place: Place { stamp, program },
                    kind: record.kind,
                    text: record.rich_text(),
                })
            })
        })
    }

    /// Where the wanted lines of a block start.
    fn offsets(self, block: &[u8], stamps: &Range<Stamp>) -> Vec<u16> {
        let (mut offsets, mut rest, mut start) = (Vec::new(), block, 0);
        while let Some(record) = Record::take(&mut rest) {
            if stamps.contains(&record.stamp) && self.want.takes(self.store.query(), record.text) {
                offsets.push(start as u16);
            }
            start = block.len() - rest.len();
        }
        offsets
    }
}

/// The unfinished line as a block of its own.
fn partial(log: &Log) -> Vec<u8> {
    let mut bytes = Vec::new();
    log.parser.partial(|entry| entry.encode(&mut bytes));
    bytes
}

fn directed<I: DoubleEndedIterator>(
    mut items: I,
    toward: Direction,
) -> impl Iterator<Item = I::Item> {
    std::iter::from_fn(move || match toward {
        Direction::Older => items.next_back(),
        Direction::Newer => items.next(),
    })
}

/// The stamps that put a line of `program` within `range`.
fn stamps_within(range: &impl RangeBounds<Place>, program: &Moniker) -> Range<Stamp> {
    let from = |place: &Place| (place.stamp).saturating_add((*program < place.program).into());
    let past = |place: &Place| (place.stamp).saturating_add((*program <= place.program).into());
    let start = match range.start_bound() {
        Bound::Included(place) => from(place),
        Bound::Excluded(place) => past(place),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(place) => past(place),
        Bound::Excluded(place) => from(place),
        Bound::Unbounded => Stamp::MAX,
    };
    start..end
}
