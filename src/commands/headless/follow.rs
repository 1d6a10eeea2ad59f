//! Prints what a run has recorded, and goes on as it records more.

use std::collections::BTreeMap;
use std::io;
use std::os::fd::AsFd;

use amber_compiler::harmless;
use amber_control::Event;
use amber_control::output::Lines;
use amber_engine::{Liveness, RunFolder};
use amber_sites::journal::JournalReader;
use amber_sites::traffic::Interactions;
use nix::poll::{PollFd, PollFlags, poll};

use crate::commands::console::print;

const POLL_MILLIS: u8 = 100;

#[derive(Clone, Copy)]
pub enum Recording {
    Interactions,
    /// The programs' own output.
    Stdio,
}

/// With `follow`, it returns when the run is over or stdout has gone.
pub async fn print_recording(
    run: &RunFolder,
    recording: Recording,
    follow: bool,
) -> io::Result<()> {
    let run = run.clone();
    // Printing blocks on a full pipe, which must not delay signal handling.
    let printing = tokio::task::spawn_blocking(move || match recording {
        Recording::Interactions => {
            let mut interactions = Interactions::open(run.root());
            pump(&run, follow, || interactions.read())
        }
        Recording::Stdio => {
            let mut stdio = Stdio::open(&run);
            pump(&run, follow, || stdio.read())?;
            print_lines(&stdio.unfinished())
        }
    });
    printing.await?
}

/// The programs' output so far, as `amber logs --stdio` prints it. It blocks.
pub fn each_line_of_output(run: &RunFolder, mut take: impl FnMut(String)) -> io::Result<()> {
    let mut stdio = Stdio::open(run);
    while let lines = stdio.read()?
        && !lines.is_empty()
    {
        lines.into_iter().for_each(&mut take);
    }
    stdio.unfinished().into_iter().for_each(take);
    Ok(())
}

fn pump(
    run: &RunFolder,
    follow: bool,
    mut read: impl FnMut() -> io::Result<Vec<String>>,
) -> io::Result<()> {
    loop {
        let is_last = !follow || run.liveness() != Liveness::Alive;
        while let lines = read()?
            && !lines.is_empty()
        {
            print_lines(&lines)?;
        }
        if is_last {
            return Ok(());
        }
        wait_for_more()?;
    }
}

/// Waits a little, and fails if meanwhile the pipe or terminal on stdout closes.
fn wait_for_more() -> io::Result<()> {
    let stdout = io::stdout();
    let mut watched = [PollFd::new(stdout.as_fd(), PollFlags::empty())];
    let _ = poll(&mut watched, POLL_MILLIS);
    match watched[0].revents() {
        Some(flags) if flags.intersects(PollFlags::POLLERR | PollFlags::POLLHUP) => {
            Err(io::ErrorKind::BrokenPipe.into())
        }
        _ => Ok(()),
    }
}

fn print_lines(lines: &[String]) -> io::Result<()> {
    print(
        lines
            .iter()
            .flat_map(|line| [line, "\n"])
            .collect::<String>(),
    )
}

struct Stdio {
    journal: JournalReader,
    programs: BTreeMap<String, Lines>,
}

impl Stdio {
    fn open(run: &RunFolder) -> Self {
        Self {
            journal: JournalReader::output(run.root()),
            programs: BTreeMap::new(),
        }
    }

    /// Empty once caught up.
    fn read(&mut self) -> io::Result<Vec<String>> {
        while let Some(event) = self.journal.next_event()? {
            let (moniker, lines) = match &event {
                Event::Output { moniker, bytes, .. } => (moniker, self.of(moniker).feed(bytes)),
                Event::Marker { moniker, text, .. } => (moniker, self.of(moniker).mark(text)),
                Event::OutputDropped { moniker, lines } => {
                    let text = format!("{lines} lines were not recorded");
                    (moniker, self.of(moniker).mark(&text))
                }
                _ => continue,
            };
            if !lines.is_empty() {
                return Ok(labelled(moniker, &lines).collect());
            }
        }
        Ok(Vec::new())
    }

    fn of(&mut self, moniker: &str) -> &mut Lines {
        self.programs.entry(moniker.to_owned()).or_default()
    }

    fn unfinished(&self) -> Vec<String> {
        let programs = self.programs.iter();
        programs
            .flat_map(|(moniker, lines)| labelled(moniker, lines.unfinished()))
            .collect()
    }
}

fn labelled<'a>(
    moniker: &str,
    lines: impl IntoIterator<Item = &'a String>,
) -> impl Iterator<Item = String> {
    let label = harmless(moniker);
    lines
        .into_iter()
        .map(move |line| format!("[{label}] {line}"))
}
