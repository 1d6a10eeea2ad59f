//! Exports what programs print, one log record for each line.

use std::collections::BTreeMap;
use std::time::SystemTime;

use amber_control::{Event, Subscription};
use tokio::sync::{mpsc, oneshot};

use super::Batch;

/// A longer line is sent in pieces.
const LONGEST_LINE: usize = 16 << 10;

pub(super) async fn export(
    mut events: Subscription,
    batch: Batch,
    mut flushes: mpsc::UnboundedReceiver<oneshot::Sender<()>>,
) {
    let unfinished = BTreeMap::new();
    let mut lines = Lines { batch, unfinished };
    loop {
        tokio::select! {
            Some(event) = events.recv() => lines.take(event),
            Some(done) = flushes.recv() => {
                std::iter::from_fn(|| events.try_recv()).for_each(|event| lines.take(event));
                lines.end_all();
                let _ = done.send(());
            }
            else => return,
        }
        // `recv` never yields while there are events.
        tokio::task::coop::consume_budget().await;
    }
}

struct Lines {
    batch: Batch,
    unfinished: BTreeMap<String, Vec<u8>>,
}

impl Lines {
    fn take(&mut self, event: Event) {
        match event {
            Event::Output { moniker, at, bytes } if self.batch.has_room_for_output() => {
                self.split(moniker, at, &bytes);
            }
            // The rest of its last line may never come.
            Event::Output { moniker, .. }
            | Event::OutputDropped { moniker, .. }
            | Event::Marker { moniker, .. } => self.end(&moniker),
            _ => return,
        }
        self.batch.submit();
    }

    fn split(&mut self, moniker: String, at: SystemTime, bytes: &[u8]) {
        let mut line = self.unfinished.remove(&moniker).unwrap_or_default();
        for part in bytes.split_inclusive(|byte| *byte == b'\n') {
            line.extend_from_slice(part);
            if line.ends_with(b"\n") || line.len() >= LONGEST_LINE {
                self.add(&moniker, at, &line);
                line.clear();
            }
        }
        if !line.is_empty() {
            self.unfinished.insert(moniker, line);
        }
    }

    fn end(&mut self, moniker: &str) {
        if let Some(line) = self.unfinished.remove(moniker) {
            self.add(moniker, SystemTime::now(), &line);
        }
    }

    fn end_all(&mut self) {
        for (moniker, line) in std::mem::take(&mut self.unfinished) {
            self.add(&moniker, SystemTime::now(), &line);
        }
        self.batch.submit();
    }

    fn add(&mut self, moniker: &str, at: SystemTime, line: &[u8]) {
        let text = String::from_utf8_lossy(line);
        self.batch
            .add_output(moniker, at, text.trim_end_matches(['\r', '\n']).to_owned());
    }
}
