//! Fans events out to subscribers, and brings a late one up to date.

use std::collections::{BTreeMap, VecDeque};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use tokio::sync::{Notify, mpsc};

use super::{Event, RunState, Severity};
use crate::lock;

/// Output and exchanges queued for one subscriber, beyond which they are dropped.
const BACKLOG_BYTES: usize = 4 << 20;
/// A subscriber this far behind on everything else is disconnected.
const ABANDONED_BYTES: usize = 32 << 20;
/// How long a program's output waits for a subscriber before that one counts as stalled.
const SLOW_READER_TIMEOUT: Duration = Duration::from_millis(500);
const REPLAYED_OUTPUT_BYTES: usize = 64 << 10;
const REPLAYED_EXCHANGE_BYTES: usize = 2 << 20;
const REPLAYED_WARNING_BYTES: usize = 4 << 10;
const EVENT_OVERHEAD: usize = 128;

#[derive(Clone, Default)]
pub struct Hub {
    shared: Arc<Mutex<HubState>>,
    drained: Arc<Notify>,
}

#[derive(Default)]
struct HubState {
    replay: Replay,
    subscribers: Vec<Subscriber>,
}

impl Hub {
    /// Never waits.
    pub fn publish(&self, event: Event) {
        let mut shared = self.lock();
        shared.subscribers.retain(|s| s.offer(&event));
        shared.replay.remember(event);
    }

    /// Starts with the run's present state, recent output and recent exchanges.
    pub fn subscribe(&self) -> Subscription {
        let (sender, receiver) = mpsc::unbounded_channel();
        let backlog = Arc::new(Backlog::default());
        let subscriber = Subscriber {
            sender,
            backlog: backlog.clone(),
        };
        let mut shared = self.lock();
        for event in shared.replay.events() {
            subscriber.send(event);
        }
        shared.subscribers.push(subscriber);
        Subscription {
            receiver,
            backlog,
            drained: self.drained.clone(),
        }
    }

    /// Slows a chatty program to the pace of its readers, as a terminal would.
    pub async fn room_for_output(&self) {
        let is_behind = |s: &Subscriber| {
            !s.sender.is_closed() && !s.backlog.stalled.load(Relaxed) && s.backlog.is_half_full()
        };
        loop {
            let drained = self.drained.notified();
            if !self.lock().subscribers.iter().any(is_behind) {
                return;
            }
            if tokio::time::timeout(SLOW_READER_TIMEOUT, drained)
                .await
                .is_err()
            {
                for subscriber in self.lock().subscribers.iter().filter(|s| is_behind(s)) {
                    subscriber.backlog.stalled.store(true, Relaxed);
                }
            }
        }
    }

    fn lock(&self) -> MutexGuard<'_, HubState> {
        lock(&self.shared)
    }
}

#[derive(Default)]
struct Backlog {
    bytes: AtomicUsize,
    stalled: AtomicBool,
    /// What was dropped and has not been reported yet.
    dropped: Mutex<Dropped>,
}

#[derive(Default)]
struct Dropped {
    lines: BTreeMap<String, u64>,
    exchanges: u64,
}

impl Backlog {
    fn is_half_full(&self) -> bool {
        self.bytes.load(Relaxed) > BACKLOG_BYTES / 2
    }

    fn dropped(&self) -> MutexGuard<'_, Dropped> {
        lock(&self.dropped)
    }
}

struct Subscriber {
    sender: mpsc::UnboundedSender<Event>,
    backlog: Arc<Backlog>,
}

impl Subscriber {
    /// Returns whether the subscriber is still there.
    fn offer(&self, event: &Event) -> bool {
        let queued = self.backlog.bytes.load(Relaxed);
        match event {
            Event::Output { moniker, bytes, .. } if queued > BACKLOG_BYTES => {
                let lines = memchr::memchr_iter(b'\n', bytes).count() as u64;
                let mut dropped = self.backlog.dropped();
                *dropped.lines.entry(moniker.clone()).or_default() += lines;
            }
            Event::Exchange(exchange) if queued > BACKLOG_BYTES => {
                self.backlog.dropped().exchanges += u64::from(exchange.duration.is_some());
            }
            Event::Usage(_) | Event::Rates(_) if queued > BACKLOG_BYTES => {}
            _ => self.send(event.clone()),
        }
        !self.sender.is_closed() && queued < ABANDONED_BYTES
    }

    fn send(&self, event: Event) {
        self.backlog.bytes.fetch_add(weight(&event), Relaxed);
        // A closed receiver is noticed by `offer`.
        let _ = self.sender.send(event);
    }
}

pub struct Subscription {
    receiver: mpsc::UnboundedReceiver<Event>,
    backlog: Arc<Backlog>,
    drained: Arc<Notify>,
}

impl Subscription {
    /// Cancel safe. `None` once the hub is gone.
    pub async fn recv(&mut self) -> Option<Event> {
        if let Some(event) = self.try_recv() {
            return Some(event);
        }
        let event = self.receiver.recv().await?;
        Some(self.taken(event))
    }

    pub fn try_recv(&mut self) -> Option<Event> {
        match self.receiver.try_recv() {
            Ok(event) => Some(self.taken(event)),
            Err(_) => self.report_dropped(),
        }
    }

    fn taken(&self, event: Event) -> Event {
        let was_behind = self.backlog.is_half_full();
        self.backlog.bytes.fetch_sub(weight(&event), Relaxed);
        if was_behind && !self.backlog.is_half_full() {
            self.backlog.stalled.store(false, Relaxed);
            self.drained.notify_waiters();
        }
        event
    }

    fn report_dropped(&self) -> Option<Event> {
        let mut dropped = self.backlog.dropped();
        if let Some((moniker, lines)) = dropped.lines.pop_first() {
            return Some(Event::OutputDropped { moniker, lines });
        }
        let exchanges = std::mem::take(&mut dropped.exchanges);
        (exchanges > 0).then_some(Event::ExchangesDropped(exchanges))
    }
}

#[derive(Default)]
struct Replay {
    state: RunState,
    output: BTreeMap<String, Recent>,
    exchanges: Recent,
    warnings: Recent,
}

impl Replay {
    fn remember(&mut self, event: Event) {
        self.state.apply(&event);
        match &event {
            Event::Topology(topology) => {
                (self.output).retain(|moniker, _| topology.program(moniker).is_some());
            }
            Event::Output { moniker, .. } | Event::Marker { moniker, .. } => {
                let recent = self.output.entry(moniker.clone()).or_default();
                recent.push(event, REPLAYED_OUTPUT_BYTES);
            }
            Event::Exchange(_) => self.exchanges.push(event, REPLAYED_EXCHANGE_BYTES),
            Event::Notice(notice) if notice.severity != Severity::Info => {
                self.warnings.push(event, REPLAYED_WARNING_BYTES);
            }
            _ => {}
        }
    }

    /// The phase comes last, so that it also marks the end of the replay.
    fn events(&self) -> impl Iterator<Item = Event> {
        let recent = self
            .output
            .values()
            .chain([&self.exchanges, &self.warnings]);
        (self.state.replay().into_iter())
            .chain(recent.flat_map(|recent| recent.events.iter().cloned()))
            .chain(self.state.phase.map(Event::Phase))
    }
}

#[derive(Default)]
struct Recent {
    events: VecDeque<Event>,
    bytes: usize,
}

impl Recent {
    fn push(&mut self, event: Event, limit: usize) {
        while self.bytes > limit
            && let Some(oldest) = self.events.pop_front()
        {
            self.bytes -= weight(&oldest);
        }
        self.bytes += weight(&event);
        self.events.push_back(event);
    }
}

/// Roughly the memory that an event holds.
fn weight(event: &Event) -> usize {
    EVENT_OVERHEAD
        + match event {
            Event::Output { bytes, .. } => bytes.len(),
            Event::Exchange(exchange) => exchange.weight(),
            Event::Notice(notice) => notice.text.len(),
            Event::Topology(topology) => topology.programs.len() * 1024,
            _ => 0,
        }
}
