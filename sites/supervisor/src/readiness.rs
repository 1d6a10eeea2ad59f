//! Who waits for whom, and when a program counts as ready.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use amber_plan::{Endpoint, Plan, Program, Target};
use tokio::time::{Instant, sleep, timeout};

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

/// Everything that a program needs started before it, however indirectly.
pub(super) fn all_providers<'a>(plan: &'a Plan, moniker: &'a str) -> BTreeSet<&'a str> {
    let (mut found, mut unvisited) = (BTreeSet::new(), vec![moniker]);
    while let Some(consumer) = unvisited.pop() {
        let direct = plan
            .programs
            .get(consumer)
            .into_iter()
            .flat_map(|p| providers(p));
        unvisited.extend(direct.filter(|provider| found.insert(*provider)));
    }
    found
}

/// For each provider, the programs that must be gone before it is stopped.
pub(super) fn consumers(plan: &Plan) -> BTreeMap<&str, Vec<String>> {
    let mut consumers = BTreeMap::<_, Vec<_>>::new();
    for (moniker, program) in &plan.programs {
        for provider in providers(program) {
            consumers.entry(provider).or_default().push(moniker.clone());
        }
    }
    consumers
}

pub(super) fn awaited_endpoints(program: &Program) -> Vec<Endpoint> {
    let awaited = program.endpoints.iter().filter(|e| e.awaited);
    awaited.cloned().collect()
}

/// Returns the first endpoint that stays silent for longer than the site allows, if any does.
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
            tracing::trace!(port = endpoint.port, "no answer yet");
            if waited > instance.ready_timeout() {
                return Some(endpoint);
            }
            sleep((waited / PAUSE_AS_SHARE_OF_WAIT).clamp(SHORTEST_PAUSE, LONGEST_PAUSE)).await;
            // This is not polled while the program is paused, and that time must not count.
            waited += began.elapsed().min(LONGEST_PROBE);
        }
    }
    None
}
