//! How lines are packed, in memory and on disk alike.
//!
//! A line is its stamp, kind, number of runs and length, then its runs, then its text. Blocks
//! never outlive the process, so the format needs no version.

use std::time::{Duration, SystemTime};

use amber_widgets::logs::RichText;

use super::draft::Written;
use super::pen::Pen;

pub(super) const BLOCK_BYTES: usize = 32 << 10;
const HEADER_BYTES: usize = 13;
const RUN_BYTES: usize = 2 + Pen::BYTES;

/// When a line began, in nanoseconds since 1970, made to rise with each line of a program.
pub(super) type Stamp = u64;

pub(super) fn stamp_of(time: SystemTime) -> Stamp {
    let elapsed = time.duration_since(SystemTime::UNIX_EPOCH);
    elapsed.map_or(0, |elapsed| elapsed.as_nanos() as Stamp)
}

pub(super) fn time_of(stamp: Stamp) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_nanos(stamp)
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Output,
    /// The rest of a line that was too long to keep whole.
    Continuation,
    Marker,
    /// A further line of a marker.
    Note,
}

impl Kind {
    const ALL: [Self; 4] = [Self::Output, Self::Continuation, Self::Marker, Self::Note];
}

/// A line on its way into a block.
#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub stamp: Stamp,
    pub kind: Kind,
    pub written: &'a Written,
}

impl Entry<'_> {
    pub fn size(self) -> usize {
        HEADER_BYTES + RUN_BYTES * self.written.runs.len() + self.written.text.len()
    }

    pub fn encode(self, bytes: &mut Vec<u8>) {
        let Written { text, runs } = self.written;
        bytes.extend_from_slice(&self.stamp.to_le_bytes());
        bytes.push(self.kind as u8);
        bytes.extend_from_slice(&(runs.len() as u16).to_le_bytes());
        bytes.extend_from_slice(&(text.len() as u16).to_le_bytes());
        for (start, pen) in runs {
            bytes.extend_from_slice(&start.to_le_bytes());
            pen.encode(bytes);
        }
        bytes.extend_from_slice(text.as_bytes());
    }
}

/// A line in a block.
pub(super) struct Record<'a> {
    pub stamp: Stamp,
    pub kind: Kind,
    pub text: &'a str,
    runs: &'a [u8],
}

impl<'a> Record<'a> {
    /// Takes the first line off `bytes`.
    pub fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let (&header, rest) = bytes.split_first_chunk::<HEADER_BYTES>()?;
        let [stamp @ .., kind, a, b, c, d] = header;
        let length = |bytes| usize::from(u16::from_le_bytes(bytes));
        let (runs, rest) = rest.split_at_checked(RUN_BYTES * length([a, b]))?;
        let (text, rest) = rest.split_at_checked(length([c, d]))?;
        *bytes = rest;
        Some(Self {
            stamp: Stamp::from_le_bytes(stamp),
            kind: *Kind::ALL.get(usize::from(kind))?,
            text: std::str::from_utf8(text).ok()?,
            runs,
        })
    }

    pub fn all(mut bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || Self::take(&mut bytes))
    }

    pub fn rich_text(&self) -> RichText {
        let runs = self.runs.as_chunks::<RUN_BYTES>().0.iter();
        let styles = runs.map(|&[low, high, pen @ ..]| {
            let start = u16::from_le_bytes([low, high]);
            (usize::from(start), Pen::decode(pen).style())
        });
        RichText {
            text: self.text.to_owned(),
            styles: styles.collect(),
        }
    }
}
