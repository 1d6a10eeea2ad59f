//! The recording thread.

use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use super::intake::{Input, Intake};
use super::rates::Rates;
use crate::control::{Event, Hub};
use crate::plan::Secrets;

/// Between batches the thread sleeps rather than waits on the queue, so calls need not wake it.
const BATCH_EVERY: Duration = Duration::from_millis(40);
const REPORT_EVERY: Duration = Duration::from_millis(500);

pub(super) struct Worker {
    intake: Arc<Intake>,
    hub: Hub,
    secrets: Secrets,
    rates: Rates,
    shows_rates: bool,
    reported: Instant,
}

impl Worker {
    pub fn new(intake: Arc<Intake>, hub: Hub) -> Self {
        Self {
            intake,
            hub,
            secrets: Secrets::default(),
            rates: Rates::default(),
            shows_rates: false,
            reported: Instant::now(),
        }
    }

    pub fn run(mut self, inputs: &Receiver<Input>) {
        while let Ok(first) = inputs.recv() {
            self.reported = Instant::now();
            let mut first = Some(first);
            loop {
                for input in first.take().into_iter().chain(inputs.try_iter()) {
                    match input {
                        Input::Step { .. } | Input::Wake => {}
                        Input::Meter(meter) => self.rates.watch(meter),
                        Input::Secrets(secrets) => self.secrets = self.secrets.union(&secrets),
                        Input::Flush(done) => drop(done),
                        Input::Stop => return,
                    }
                }
                if self.reported.elapsed() >= REPORT_EVERY && self.report() {
                    break;
                }
                std::thread::sleep(BATCH_EVERY);
            }
        }
    }

    /// Returns whether all is quiet.
    fn report(&mut self) -> bool {
        self.intake.doze();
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
}
