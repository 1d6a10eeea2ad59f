//! Who waits for whom, and when a program counts as ready.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use tokio::time::{Instant, sleep, timeout};

use crate::plan::{Endpoint, Plan, Program, Target};
use crate::site::Instance;

/// Probes start often, since most programs are quick, and slow down for those that are not.
const SHORTEST_PAUSE: Duration = Duration::from_millis(2);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);
const PAUSE_AS_SHARE_OF_WAIT: u32 = 20;
const LONGEST_PROBE: Duration = Duration::from_secs(5);

/// The programs that must be ready before this one starts.
pub(super) fn providers(program: &Program) -> BTreeSet<&str> {
    let targets = program.slots.iter().filter(|slot| !slot.weak);
    let monikers = targets.filter_map(|slot| match &slot.route.target {
        Target::Program(provide) => Some(provide.moniker.as_str()),
        _ => None,
    });
    monikers.filter(|&m| m != program.moniker).collect()
}

/// The programs that must be gone before this one is stopped.
pub(super) fn consumers(plan: &Plan, moniker: &str) -> Vec<String> {
    let programs = plan.programs.values();
    let consumers = programs.filter(|program| providers(program).contains(moniker));
    consumers.map(|program| program.moniker.clone()).collect()
}

pub(super) fn awaited_endpoints(program: &Program) -> Vec<Endpoint> {
    let awaited = program.endpoints.iter().filter(|e| e.awaited);
    awaited.cloned().collect()
}

/// Returns the first endpoint that stays silent for longer than the site's patience, if any does.
pub(super) async fn probe(
    instance: Arc<dyn Instance>,
    endpoints: Vec<Endpoint>,
) -> Option<Endpoint> {
    let mut waited = Duration::ZERO;
    for endpoint in endpoints {
        loop {
            let began = Instant::now();
            if timeout(LONGEST_PROBE, instance.answers(&endpoint)).await == Ok(true) {
                break;
            }
            if waited > instance.patience() {
                return Some(endpoint);
            }
            sleep((waited / PAUSE_AS_SHARE_OF_WAIT).clamp(SHORTEST_PAUSE, LONGEST_PAUSE)).await;
            // This is not polled while the program is paused, and that time must not count.
            waited += began.elapsed().min(LONGEST_PROBE);
        }
    }
    None
}
