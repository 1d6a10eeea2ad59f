//! Exports what programs print, one log record for each line.

use std::collections::BTreeMap;
use std::time::SystemTime;

use amber_control::output::Lines;
use amber_control::{Event, Subscription};
use tokio::sync::{mpsc, oneshot};

use super::Batch;

pub(super) async fn export(
    mut events: Subscription,
    batch: Batch,
    mut flushes: mpsc::UnboundedReceiver<oneshot::Sender<()>>,
) {
    let programs = BTreeMap::new();
    let mut lines = OutputLog { batch, programs };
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

struct OutputLog {
    batch: Batch,
    programs: BTreeMap<String, Lines>,
}

impl OutputLog {
    fn take(&mut self, event: Event) {
        match event {
            Event::Output { moniker, at, bytes } if self.batch.has_room_for_output() => {
                let lines = self.programs.entry(moniker.clone()).or_default();
                for line in lines.feed(&bytes) {
                    self.batch.add_output(&moniker, at, line);
                }
            }
            // The rest of its last line may never come.
            Event::Output { moniker, .. }
            | Event::OutputDropped { moniker, .. }
            | Event::Marker { moniker, .. } => self.end(&moniker),
            _ => return,
        }
        self.batch.submit();
    }

    fn end(&mut self, moniker: &str) {
        if let Some(lines) = self.programs.remove(moniker)
            && let Some(line) = lines.unfinished()
        {
            self.batch
                .add_output(moniker, SystemTime::now(), line.clone());
        }
    }

    fn end_all(&mut self) {
        for moniker in Vec::from_iter(self.programs.keys().cloned()) {
            self.end(&moniker);
        }
        self.batch.submit();
    }
}
