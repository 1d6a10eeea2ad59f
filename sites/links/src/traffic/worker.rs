//! The recording thread.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant, SystemTime};

use amber_control::{Event, Hub};
use amber_plan::Secrets;

use super::entry::{Layers, RecordedEvent};
use super::intake::{CallEvent, Input, Intake};
use super::rates::Rates;
use super::record::CallRecord;
use super::sink::Sink;

/// Between batches the thread sleeps rather than waits on the queue, so calls need not wake it.
const BATCH_EVERY: Duration = Duration::from_millis(40);
const SHOW_PROGRESS_EVERY: Duration = Duration::from_millis(200);
const REPORT_EVERY: Duration = Duration::from_millis(500);
/// Server-sent events recorded between two reports, over all streams.
const EVENTS_PER_REPORT: usize = 2000;
/// A large event counts as several.
const BYTES_PER_EVENT: usize = 4 << 10;

pub(super) struct Worker {
    intake: Arc<Intake>,
    hub: Hub,
    sink: Sink,
    secrets: Secrets,
    open: HashMap<u64, CallRecord>,
    /// Open calls that have moved on since they were last published.
    changed: BTreeSet<u64>,
    stream_events: usize,
    rates: Rates,
    shows_rates: bool,
    progress_shown: Instant,
    reported: Instant,
}

impl Worker {
    pub fn new(intake: Arc<Intake>, hub: Hub, sink: Sink) -> Self {
        Self {
            intake,
            hub,
            sink,
            secrets: Secrets::default(),
            open: HashMap::new(),
            changed: BTreeSet::new(),
            stream_events: 0,
            rates: Rates::default(),
            shows_rates: false,
            progress_shown: Instant::now(),
            reported: Instant::now(),
        }
    }

    pub fn run(mut self, inputs: &Receiver<Input>) {
        while let Ok(first) = inputs.recv() {
            self.reported = Instant::now();
            let mut first = Some(first);
            loop {
                let began = Instant::now();
                for input in first.take().into_iter().chain(inputs.try_iter()) {
                    if let Input::Stop = input {
                        return self.settle();
                    }
                    self.take(input);
                    if began.elapsed() > REPORT_EVERY {
                        break;
                    }
                }
                if self.end_batch() {
                    break;
                }
                std::thread::sleep(BATCH_EVERY);
            }
        }
    }

    fn take(&mut self, input: Input) {
        match input {
            Input::CallEvent { id, at, step } => self.step(id, at, step),
            Input::Meter(meter) => self.rates.watch(meter),
            Input::Secrets(secrets) => self.secrets = secrets,
            Input::Flush(done) => {
                self.settle();
                let _ = done.send(());
            }
            Input::Wake | Input::Stop => {}
        }
    }

    fn step(&mut self, id: u64, at: SystemTime, step: CallEvent) {
        let secrets = &self.secrets;
        let mut record = match (step, self.open.remove(&id)) {
            (CallEvent::Request(start), _) => CallRecord::open(id, at, *start, secrets),
            // A request's body can outlast its reply.
            (_, None) => return,
            (step, Some(mut record)) => {
                self.advance(&mut record, at, step);
                record
            }
        };
        for entry in record.entries.drain(..) {
            self.sink.entry(record.meter.edge.reporter(), entry);
        }
        if record.exchange.duration.is_none() {
            self.changed.insert(id);
            self.open.insert(id, record);
        } else {
            self.changed.remove(&id);
            self.sink.ended(&record);
            self.hub.publish(Event::Exchange(Arc::new(record.exchange)));
        }
    }

    fn advance(&mut self, record: &mut CallRecord, at: SystemTime, step: CallEvent) {
        let secrets = &self.secrets;
        match step {
            CallEvent::RequestBody(body) => {
                self.intake.charge_for(body.bytes.len());
                record.request_body(at, body, secrets);
            }
            CallEvent::Response(status, head) => record.response(at, status, head, secrets),
            CallEvent::Stream { offset, chunk } if self.stream_events < EVENTS_PER_REPORT => {
                record.stream(at, offset, &chunk.bytes, secrets);
                self.stream_events += record
                    .entries
                    .len()
                    .max(chunk.bytes.len() / BYTES_PER_EVENT);
            }
            CallEvent::End { body, ending } => {
                self.intake.charge_for(body.bytes.len());
                record.end(at, &body, ending, secrets);
            }
            CallEvent::Stream { .. } | CallEvent::Request(_) => {}
        }
    }

    /// Returns whether all is quiet.
    fn end_batch(&mut self) -> bool {
        let is_quiet = self.reported.elapsed() >= REPORT_EVERY && self.report();
        if is_quiet || self.progress_shown.elapsed() >= SHOW_PROGRESS_EVERY {
            self.show_progress();
        }
        self.sink.flush();
        is_quiet
    }

    fn settle(&mut self) {
        self.show_progress();
        self.report_shed();
        self.sink.flush();
    }

    fn show_progress(&mut self) {
        self.progress_shown = Instant::now();
        let changed = std::mem::take(&mut self.changed);
        for record in changed.iter().filter_map(|id| self.open.get(id)) {
            self.hub
                .publish(Event::Exchange(Arc::new(record.exchange.clone())));
        }
    }

    /// Returns whether there will be nothing to report until something wakes the thread.
    fn report(&mut self) -> bool {
        self.intake.mark_idle();
        self.report_shed();
        self.stream_events = 0;
        let now = Instant::now();
        let since = std::mem::replace(&mut self.reported, now);
        let is_rested = self.intake.refill(now - since);
        let rates = self.rates.sample(since, now);
        let showed_rates = std::mem::replace(&mut self.shows_rates, !rates.is_empty());
        if showed_rates || self.shows_rates {
            self.hub.publish(Event::Rates(rates));
        }
        is_rested && !self.shows_rates
    }

    fn report_shed(&mut self) {
        let shed = self.intake.take_shed();
        if shed == 0 {
            return;
        }
        self.hub.publish(Event::ExchangesDropped(shed));
        let mut attributes = Layers::default();
        attributes.own.set("amber_dropped_exchanges", shed);
        let entry = RecordedEvent {
            at: SystemTime::now(),
            message: format!("{shed} calls were carried but not recorded, under load"),
            is_warning: true,
            trace: None,
            attributes,
        };
        self.sink.entry("/", entry);
    }
}
