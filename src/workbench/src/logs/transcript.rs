//! Lines as plain text, for the clipboard and for files.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::ops::Bound;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use super::block::{Kind, time_of};
use super::history::LineFilter;
use super::store::{Moniker, Store};
use super::walk::{Direction, Line, LineSource, Place};
use crate::wording::Clock;

/// How much a save writes before the workbench looks at the keyboard again.
const STEP_BYTES: usize = 256 << 10;

/// Has the columns that the screen has, and joins lines that were split for their length.
#[derive(Default)]
pub(super) struct Transcript {
    pub text: String,
    pub lines: u64,
    shows_time: bool,
    shows_source: bool,
    last: Option<Place>,
}

impl Transcript {
    pub fn new(shows_time: bool, shows_source: bool) -> Self {
        Self {
            shows_time,
            shows_source,
            ..Self::default()
        }
    }

    /// Adds lines until the text is `limit` bytes long, and returns whether all went in.
    pub fn fill(&mut self, lines: impl Iterator<Item = Line>, limit: usize, clock: &Clock) -> bool {
        for line in lines {
            if self.text.len() >= limit {
                return false;
            }
            let follows = self.last.as_ref().map(|last| &last.program) == Some(&line.place.program);
            if !(follows && line.kind == Kind::Continuation) {
                self.start_line(&line.place, clock);
            }
            self.text.push_str(&line.text.text);
            self.last = Some(line.place);
        }
        true
    }

    fn start_line(&mut self, place: &Place, clock: &Clock) {
        if self.lines > 0 {
            self.text.push('\n');
        }
        self.lines += 1;
        if self.shows_time {
            self.text += &clock.format(time_of(place.stamp), "%Y-%m-%dT%H:%M:%S%.3f ");
        }
        if self.shows_source {
            self.text.extend([&*place.program, " | "]);
        }
    }
}

/// A file that is being written, a step at a time.
pub(super) struct Save {
    pub path: PathBuf,
    pub programs: Vec<Moniker>,
    pub transcript: Transcript,
    file: File,
    /// The newest line when the save began, so that it ends even while lines pour in.
    end: Place,
}

impl Save {
    /// Makes a new private file, with a number after `stem` if that name is taken.
    pub fn begin(
        stem: &Path,
        programs: Vec<Moniker>,
        transcript: Transcript,
        end: Place,
    ) -> io::Result<Self> {
        let mut options = OpenOptions::new();
        options.write(true).create_new(true).mode(0o600);
        let mut path = stem.with_added_extension("log");
        let mut number = 1;
        let file = loop {
            match options.open(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
                result => break result?,
            }
            path = stem.with_added_extension(format!("{number}.log"));
        };
        Ok(Self {
            path,
            programs,
            transcript,
            file,
            end,
        })
    }

    /// Returns whether the file is complete. One that cannot be completed is removed.
    pub fn step(&mut self, store: &Store, clock: &Clock) -> io::Result<bool> {
        let lines = LineSource {
            store,
            programs: &self.programs,
            want: LineFilter::Shown,
        };
        let start = self.transcript.last.clone();
        let start = start.map_or(Bound::Unbounded, Bound::Excluded);
        let rest = lines.walk((start, Bound::Included(self.end.clone())), Direction::Newer);
        let is_complete = self.transcript.fill(rest, STEP_BYTES, clock);
        if is_complete {
            self.transcript.text.push('\n');
        }
        let text = std::mem::take(&mut self.transcript.text);
        let written = self.file.write_all(text.as_bytes());
        if written.is_err() {
            fs::remove_file(&self.path)?;
        }
        written.map(|()| is_complete)
    }
}
