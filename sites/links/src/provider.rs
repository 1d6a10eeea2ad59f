//! The provider's end of links, which admits, holds or refuses calls as its program starts and
//! stops.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::lock;
use async_trait::async_trait;
use tokio::sync::{Notify, watch};
use tokio::time::{Instant, timeout, timeout_at};

use super::BoxStream;
use super::http::Pool;

const LONGEST_HOLD: Duration = Duration::from_secs(30);

#[async_trait]
pub trait Dial: Send + Sync {
    /// Connects to a port inside the program's network.
    async fn dial(&self, port: u16) -> io::Result<BoxStream>;
}

/// Outlives the program's restarts. It starts out down.
#[derive(Clone, Default)]
pub struct Provider(Arc<ProviderState>);

#[derive(Default)]
struct ProviderState {
    state: watch::Sender<State>,
    in_flight: AtomicUsize,
    drained: Notify,
}

#[derive(Default)]
enum State {
    #[default]
    Down,
    Up(Arc<Instance>),
    Held,
    Paused,
}

impl Provider {
    /// Lets calls through, never on a connection to an earlier instance.
    pub fn up(&self, dial: Arc<dyn Dial>) {
        let pools = Mutex::default();
        self.enter(State::Up(Arc::new(Instance { dial, pools })));
    }

    /// Refuses calls at once, those that were waiting too.
    pub fn down(&self) {
        self.enter(State::Down);
    }

    /// Makes new calls wait, up to 30 seconds each, for `up` or `down`.
    pub fn hold(&self) {
        self.enter(State::Held);
    }

    /// Makes new calls wait for as long as it takes.
    pub fn pause(&self) {
        self.enter(State::Paused);
    }

    /// Waits for the calls in flight. What has no natural end is not waited for: `tcp` and
    /// upgraded connections, and event streams opened with GET.
    pub async fn drain(&self, limit: Duration) {
        let drained = async {
            loop {
                let notified = self.0.drained.notified();
                if self.0.in_flight.load(SeqCst) == 0 {
                    return;
                }
                notified.await;
            }
        };
        let _ = timeout(limit, drained).await;
    }

    fn enter(&self, state: State) {
        self.0.state.send_replace(state);
    }

    pub(super) fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.0) > 1
    }

    pub(super) fn try_admit(&self) -> Option<Admission> {
        self.admit_in(&self.0.state.borrow())
    }

    /// Counts the call while the state is borrowed, so that a drain after `hold` cannot miss it.
    fn admit_in(&self, state: &State) -> Option<Admission> {
        let State::Up(instance) = state else {
            return None;
        };
        self.0.in_flight.fetch_add(1, SeqCst);
        Some(Admission {
            provider: self.clone(),
            instance: instance.clone(),
        })
    }

    pub(super) async fn admit(&self) -> Result<Admission, Unavailable> {
        let mut states = self.0.state.subscribe();
        let mut deadline = None;
        loop {
            {
                let state = states.borrow_and_update();
                if let Some(admission) = self.admit_in(&state) {
                    return Ok(admission);
                }
                deadline = match *state {
                    State::Held => deadline.or_else(|| Some(Instant::now() + LONGEST_HOLD)),
                    State::Paused => None,
                    _ => return Err(Unavailable::Down),
                };
            }
            // `self` keeps the sender alive, so the wait ends only with a change.
            let changed = states.changed();
            let _ = match deadline {
                Some(at) => (timeout_at(at, changed).await).or(Err(Unavailable::SlowRestart))?,
                None => changed.await,
            };
        }
    }
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Unavailable {
    #[error("is not running")]
    Down,
    #[error("is taking too long to restart")]
    SlowRestart,
}

struct Instance {
    dial: Arc<dyn Dial>,
    pools: Mutex<Vec<(u16, Pool)>>,
}

/// Lets one call reach the running program. A drain waits until it is dropped.
pub(super) struct Admission {
    provider: Provider,
    instance: Arc<Instance>,
}

impl Admission {
    pub(super) async fn dial(&self, port: u16) -> io::Result<BoxStream> {
        let mut stream = self.instance.dial.dial(port).await?;
        if let Some(socket) = stream.as_socket() {
            socket.set_nodelay(true)?;
        }
        Ok(stream)
    }

    pub(super) fn pool(&self, port: u16) -> Pool {
        let mut pools = lock(&self.instance.pools);
        if let Some((_, pool)) = pools.iter().find(|(known, _)| *known == port) {
            return pool.clone();
        }
        let pool = Pool::default();
        pools.push((port, pool.clone()));
        pool
    }
}

impl Drop for Admission {
    fn drop(&mut self) {
        let shared = &self.provider.0;
        if shared.in_flight.fetch_sub(1, SeqCst) == 1 {
            shared.drained.notify_waiters();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_hold_lasts_30_seconds_and_a_pause_has_no_limit() {
        let (provider, start) = (Provider::default(), Instant::now());
        provider.hold();
        let refusal = provider.admit().await;
        assert!(matches!(refusal, Err(Unavailable::SlowRestart)));
        assert_eq!(start.elapsed(), Duration::from_secs(30));
        provider.pause();
        assert!(timeout(LONGEST_HOLD * 100, provider.admit()).await.is_err());
    }
}
