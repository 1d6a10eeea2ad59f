//! The steps that lead to a program's next instance, while the last one may still be serving.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use amber_control::State;
use amber_plan::Program;
use futures_util::FutureExt;
use futures_util::future::{BoxFuture, select_all};

use super::live::Live;
use super::{Run, readiness};
use crate::site::{Console, SiteError};

const FIRST_DELAY: Duration = Duration::from_millis(500);
const LONGEST_DELAY: Duration = Duration::from_secs(30);
/// A program that ran this long was not in a crash loop.
const STEADY: Duration = Duration::from_secs(10);

pub(super) enum PendingStart {
    /// The pause before an automatic restart.
    BackingOff(BoxFuture<'static, ()>),
    Preparing(BoxFuture<'static, Result<(), SiteError>>),
    Waiting {
        on: Vec<String>,
        any_settled: BoxFuture<'static, ()>,
    },
    /// Only the last instance is in the way.
    Due,
    Launching(BoxFuture<'static, Result<Live, SiteError>>),
}

pub(super) enum Progress {
    BackedOff,
    Prepared,
    ProviderSettled,
    Launched(Box<Live>),
    Failed(SiteError),
}

impl PendingStart {
    pub fn prepare(run: &Arc<Run>, program: &Arc<Program>, console: &Console) -> Self {
        console.set_step(None);
        if program.workload.is_err() {
            return Self::Due;
        }
        let (run, program, console) = (run.clone(), program.clone(), console.clone());
        let prepared = async move {
            let (site, plan) = (run.sites.get(program.site), run.plan());
            site.prepare(&program, &plan.hidden, &console).await
        };
        Self::Preparing(prepared.boxed())
    }

    /// A provider that has failed or is stopped is not waited for: its consumers run without it.
    pub fn after_providers(run: &Arc<Run>, program: &Program) -> Self {
        let providers = readiness::providers(program).into_iter();
        let coming = providers.filter(|provider| run.registry.is_coming(provider));
        let on: Vec<String> = coming.map(str::to_owned).collect();
        if on.is_empty() {
            return Self::Due;
        }
        let settled = on.iter().cloned().map(|provider| {
            let run = run.clone();
            async move { run.registry.until(&provider, |s| !s.is_coming()).await }.boxed()
        });
        let any_settled = select_all(settled).map(drop).boxed();
        Self::Waiting { on, any_settled }
    }

    /// Cancel safe. Once it returns, this step is over and must be replaced.
    pub async fn next(&mut self) -> Progress {
        match self {
            Self::BackingOff(rest) => rest.map(|()| Progress::BackedOff).await,
            Self::Preparing(work) => work
                .await
                .map_or_else(Progress::Failed, |()| Progress::Prepared),
            Self::Waiting { any_settled, .. } => {
                any_settled.map(|()| Progress::ProviderSettled).await
            }
            Self::Due => pending().await,
            Self::Launching(launch) => match launch.await {
                Ok(live) => Progress::Launched(Box::new(live)),
                Err(error) => Progress::Failed(error),
            },
        }
    }

    /// `None` while backing off, when how the last instance ended is what matters.
    pub fn state(&self, step: Option<String>) -> Option<State> {
        match self {
            Self::BackingOff(_) => None,
            Self::Waiting { on, .. } => Some(State::Waiting { on: on.clone() }),
            _ => Some(State::Starting {
                step: step.unwrap_or_else(|| "launching".to_owned()),
            }),
        }
    }
}

#[derive(Default)]
pub(super) struct Backoff {
    last: Duration,
}

impl Backoff {
    /// How long to wait after an instance that ran for `uptime`.
    pub fn after(&mut self, uptime: Duration) -> Duration {
        let doubled = if uptime < STEADY {
            self.last * 2
        } else {
            Duration::ZERO
        };
        self.last = doubled.clamp(FIRST_DELAY, LONGEST_DELAY);
        self.last
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crash_loop_slows_down_and_a_steady_run_resets_it() {
        let mut backoff = Backoff::default();
        let delays = [0; 8].map(|_| backoff.after(Duration::ZERO).as_millis());
        assert_eq!(
            delays,
            [500, 1000, 2000, 4000, 8000, 16_000, 30_000, 30_000]
        );
        assert_eq!(backoff.after(STEADY), FIRST_DELAY);
    }
}
