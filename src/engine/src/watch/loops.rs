//! Stops a program that writes its own source from restarting itself for ever.
//!
//! The system does not say who wrote a file. But a loop repeats at a steady pace, and a person
//! who saves does not.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use amber_control::{Event, Hub, Notice, Severity};

use super::command::Command;
use super::survey::Hashes;

/// So many pauses between changes must each be as long as the one a cycle before.
const REPEATS: usize = 5;
/// A file that the command names is far more likely to be saved by a tool than by the program.
const REPEATS_OF_NAMED: usize = 15;
/// A program may write in several steps each time that it starts.
const LONGEST_CYCLE: usize = 4;
const JITTER: Duration = Duration::from_millis(40);

pub struct Loops {
    hub: Hub,
    programs: HashMap<String, History>,
}

#[derive(Default)]
struct History {
    last: Option<Hashes>,
    /// The latest changes, if they were all to files that a program may write.
    changes: VecDeque<(Instant, Vec<PathBuf>)>,
    /// The files that were found to be written in a loop.
    own: BTreeSet<PathBuf>,
    /// Once a loop has made files under ever new names, only these count.
    only: Option<BTreeSet<PathBuf>>,
}

impl Loops {
    pub fn new(hub: Hub) -> Self {
        let programs = HashMap::new();
        Self { hub, programs }
    }

    /// Takes what a loop writes out of `files`. If there is any, returns a line for Inspect.
    pub fn break_loop(
        &mut self,
        moniker: &str,
        command: &Command,
        writable: &[PathBuf],
        files: &mut Hashes,
    ) -> Option<String> {
        if writable.is_empty() {
            self.programs.remove(moniker);
            return None;
        }
        let history = self.programs.entry(moniker.to_owned()).or_default();
        let is_found = history.note(files, writable, &command.files, Instant::now());
        let mut names = history.own.iter().filter_map(|path| path.file_name());
        let first = names.next()?.display();
        let what = match (&history.only, names.count()) {
            (Some(_), _) => "new files".to_owned(),
            (None, 0) => first.to_string(),
            (None, more) => format!("{first} and {more} more"),
        };
        if is_found {
            let text = format!(
                "{moniker} no longer restarts for {what}, which a program seems to write in a \
                 loop; to choose the files yourself, give it a `watch` in workbench.json5"
            );
            let severity = Severity::Warning;
            self.hub
                .publish(Event::Notice(Notice::new(severity, text).about(moniker)));
        }
        Some(format!("not {what}, which a program seems to write"))
    }
}

impl History {
    /// Returns whether this change shows a loop.
    fn note(
        &mut self,
        files: &mut Hashes,
        writable: &[PathBuf],
        named: &[PathBuf],
        now: Instant,
    ) -> bool {
        self.leave_out_own(files);
        let last = self.last.take().unwrap_or_else(|| files.clone());
        let paths = BTreeSet::from_iter(last.keys().chain(files.keys())).into_iter();
        let changed = Vec::from_iter(paths.filter(|p| last.get(*p) != files.get(*p)).cloned());
        let is_writable = |path: &PathBuf| writable.iter().any(|w| path.starts_with(w));
        let repeats = if changed.iter().any(|path| named.contains(path)) {
            REPEATS_OF_NAMED
        } else {
            REPEATS
        };
        let is_new = changed.iter().any(|path| !last.contains_key(path));
        let mut is_found = false;
        if !changed.iter().all(is_writable) {
            self.changes.clear();
        } else if !changed.is_empty() {
            self.changes.push_front((now, changed));
            self.changes.truncate(REPEATS_OF_NAMED + LONGEST_CYCLE + 1);
            is_found = self.is_steady(repeats) && self.blame(files, is_new);
        }
        self.last = Some(files.clone());
        is_found
    }

    fn is_steady(&self, repeats: usize) -> bool {
        let pairs = self.changes.iter().zip(self.changes.iter().skip(1));
        let pauses = Vec::from_iter(pairs.map(|(later, earlier)| later.0 - earlier.0));
        let is_alike = |(a, b): (&Duration, &Duration)| a.abs_diff(*b) <= *a / 5 + JITTER;
        (1..=LONGEST_CYCLE).any(|cycle| {
            let pairs = pauses.iter().zip(pauses.iter().skip(cycle));
            pairs.take_while(|pair| is_alike(*pair)).count() >= repeats
        })
    }

    /// Returns whether any file is to blame. A formatter, say, changes each file only once.
    fn blame(&mut self, files: &mut Hashes, has_new_file: bool) -> bool {
        let recent = self.changes.iter().take(REPEATS + 2);
        let mut seen = BTreeSet::new();
        let paths = recent.flat_map(|(_, paths)| paths.iter().cloned());
        let repeated = BTreeSet::from_iter(paths.filter(|path| !seen.insert(path.clone())));
        let makes_names = has_new_file && self.changes[0].1.iter().any(|p| !repeated.contains(p));
        if makes_names {
            self.own.extend(seen);
            self.only = Some(files.keys().cloned().collect());
        } else if repeated.is_empty() {
            return false;
        }
        self.own.extend(repeated);
        self.changes.clear();
        self.leave_out_own(files);
        true
    }

    fn leave_out_own(&self, files: &mut Hashes) {
        let counts = |path: &PathBuf| self.only.as_ref().is_none_or(|only| only.contains(path));
        files.retain(|path, _| !self.own.contains(path) && counts(path));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Changes the file `name(step)` after each pause, and gives the files that count in the end.
    fn after(pauses: &[u64], name: impl Fn(usize) -> String) -> Vec<String> {
        let (mut history, mut now) = (History::default(), Instant::now());
        let mut files = Hashes::from(["/w/a", "/w/b", "/ro"].map(|path| (path.into(), 0)));
        let mut counted = Hashes::new();
        for (step, pause) in pauses.iter().cycle().take(14).enumerate() {
            now += Duration::from_millis(*pause);
            files.insert(name(step).into(), step as u64);
            counted = files.clone();
            history.note(&mut counted, &["/w".into()], &[], now);
        }
        counted.keys().map(|p| p.display().to_string()).collect()
    }

    #[test]
    fn a_steady_writer_is_left_out() {
        assert_eq!(after(&[300, 340, 310], |_| "/w/a".into()), ["/ro", "/w/b"]);
        assert_eq!(after(&[30_000], |_| "/w/a".into()), ["/ro", "/w/b"]);
        let in_two_steps = |step: usize| ["/w/a", "/w/b"][step % 2].to_owned();
        assert_eq!(after(&[100, 2000], in_two_steps), ["/ro"]);
        let new_names = |step| format!("/w/made{step}");
        assert_eq!(
            after(&[300], new_names),
            ["/ro", "/w/a", "/w/b", "/w/made0"]
        );
    }

    #[test]
    fn a_person_and_a_file_that_no_program_can_write_are_not() {
        let typing = [1200, 3000, 1100, 1300, 9000, 2000, 1500];
        assert_eq!(after(&typing, |_| "/w/a".into()).len(), 3);
        assert_eq!(after(&[300], |_| "/ro".into()).len(), 3);
    }
}
