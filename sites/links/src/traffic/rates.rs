//! Calls per second on each edge.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::{Duration, Instant};

use amber_control::EdgeRate;

use super::tap::Meter;

/// Long enough that an edge with a call every other second shows a steady rate.
const WINDOW: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct Rates {
    meters: Vec<Arc<Meter>>,
    samples: VecDeque<Sample>,
}

struct Sample {
    since: Instant,
    /// Calls and errors, by edge.
    counts: Vec<(String, (u32, u32))>,
}

impl Rates {
    pub fn watch(&mut self, meter: Arc<Meter>) {
        self.meters.push(meter);
    }

    /// Takes in what was counted from `since` on, and gives the edges with recent calls.
    pub fn sample(&mut self, since: Instant, now: Instant) -> Vec<EdgeRate> {
        let mut counts = Vec::new();
        self.meters.retain(|meter| {
            let is_linked = Arc::strong_count(meter) > 1;
            let counted = meter.take_counts();
            if counted != (0, 0) {
                counts.push((meter.edge.name.clone(), counted));
            }
            is_linked
        });
        self.samples.retain(|sample| now - sample.since <= WINDOW);
        self.samples.push_back(Sample { since, counts });
        let span = (now - self.samples[0].since).as_secs_f32().max(1.0);
        let mut rates = BTreeMap::<&str, (f32, f32)>::new();
        for (edge, (calls, errors)) in self.samples.iter().flat_map(|sample| &sample.counts) {
            let rate = rates.entry(edge).or_default();
            *rate = (
                rate.0 + *calls as f32 / span,
                rate.1 + *errors as f32 / span,
            );
        }
        let rates = rates.into_iter().map(|(edge, rate)| EdgeRate {
            edge: edge.to_owned(),
            calls_per_second: rate.0,
            errors_per_second: rate.1,
        });
        rates.collect()
    }
}
