//! Reports each program's CPU and memory.

use std::collections::BTreeMap;
use std::sync::Weak;
use std::time::Duration;

use amber_control::{Event, Usage};
use futures_util::future::join_all;
use tokio::time::{Instant, sleep, timeout};

use super::Run;

const INTERVAL: Duration = Duration::from_secs(2);

pub(super) async fn report(run: Weak<Run>) {
    let mut cpu_before: BTreeMap<String, (Instant, Duration)> = BTreeMap::new();
    let mut published = BTreeMap::new();
    loop {
        sleep(INTERVAL).await;
        let Some(run) = run.upgrade().filter(|run| !run.tasks.is_closed()) else {
            return;
        };
        let readings = run
            .registry
            .instances()
            .into_iter()
            .map(|(moniker, instance)| async move {
                let totals = timeout(INTERVAL, instance.totals()).await.ok()??;
                Some((moniker, Instant::now(), totals))
            });
        let earlier = std::mem::take(&mut cpu_before);
        let mut usage = BTreeMap::new();
        for (moniker, now, totals) in join_all(readings).await.into_iter().flatten() {
            let share = earlier.get(&moniker).map_or(0.0, |&(then, cpu)| {
                totals.cpu.saturating_sub(cpu).div_duration_f32(now - then)
            });
            cpu_before.insert(moniker.clone(), (now, totals.cpu));
            usage.insert(
                moniker,
                Usage {
                    cpu_percent: (share * 100.0).round() as u32,
                    memory_bytes: totals.resident_bytes,
                },
            );
        }
        if usage != published && !run.tasks.is_closed() {
            run.announcer.hub().publish(Event::Usage(usage.clone()));
            published = usage;
        }
    }
}
