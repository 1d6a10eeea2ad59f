//! A run's lifecycle events and its programs' output, kept on disk for `logs` and `why`.
//!
//! They lie in separate files, so that a chatty program cannot push out the lifecycle events.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use amber_control::{Event, Hub, RunPhase, Subscription};
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;
use tokio::task::JoinHandle;

use crate::rolling::{Appender, Follower};
use crate::traffic::Recorder;

const VERSION: u32 = 1;
/// Each file has an older one beside it, of the same size at most.
const LIFECYCLE_BYTES: u64 = 8 << 20;
const OUTPUT_BYTES: u64 = 16 << 20;

fn lifecycle_path(run_root: &Path) -> PathBuf {
    run_root.join("journal/lifecycle.ndjson")
}

fn output_path(run_root: &Path) -> PathBuf {
    run_root.join("journal/output.ndjson")
}

#[derive(Serialize, Deserialize)]
struct JournalLine {
    version: u32,
    at_unix_ms: u128,
    event: Event,
}

/// Writes until the run's last event. If the disk fails it stops, and says so through `recorder`.
pub fn keep(run_root: &Path, hub: &Hub, recorder: Recorder) -> JoinHandle<()> {
    let (run_root, events) = (run_root.to_owned(), hub.subscribe());
    tokio::task::spawn_blocking(move || {
        if let Err(error) = write(&run_root, events) {
            recorder.cannot_record(&error);
        }
    })
}

fn write(run_root: &Path, mut events: Subscription) -> io::Result<()> {
    let mut lifecycle = Appender::open(&lifecycle_path(run_root), LIFECYCLE_BYTES)?;
    let mut output = Appender::open(&output_path(run_root), OUTPUT_BYTES)?;
    let mut has_ended = false;
    while !has_ended && let Some(first) = Handle::current().block_on(events.recv()) {
        for event in [first]
            .into_iter()
            .chain(std::iter::from_fn(|| events.try_recv()))
        {
            has_ended |= matches!(event, Event::Phase(RunPhase::Ended));
            let file = match event {
                Event::Output { .. } | Event::Marker { .. } | Event::OutputDropped { .. } => {
                    &mut output
                }
                Event::Usage(_)
                | Event::Rates(_)
                | Event::Exchange(_)
                | Event::ExchangesDropped(_) => continue,
                _ => &mut lifecycle,
            };
            let now = SystemTime::now().duration_since(UNIX_EPOCH);
            let (version, at_unix_ms) = (VERSION, now.unwrap_or_default().as_millis());
            file.append(&JournalLine {
                version,
                at_unix_ms,
                event,
            })?;
        }
        output.flush()?;
        lifecycle.flush()?;
    }
    Ok(())
}

/// Reads from the oldest event that is kept. Damaged lines, and a torn last one, are skipped.
pub struct JournalReader(Follower);

impl JournalReader {
    pub fn lifecycle(run_root: &Path) -> Self {
        Self(Follower::open(&lifecycle_path(run_root)))
    }

    /// The programs' output, with amber's markers.
    pub fn output(run_root: &Path) -> Self {
        Self(Follower::open(&output_path(run_root)))
    }

    /// `None` once caught up; a live run may have more later.
    pub fn next_event(&mut self) -> io::Result<Option<Event>> {
        match self.0.next::<JournalLine>()? {
            Some(line) if line.version != VERSION => Err(io::Error::other(
                "another version of amber wrote this run's journal",
            )),
            line => Ok(line.map(|line| line.event)),
        }
    }
}
