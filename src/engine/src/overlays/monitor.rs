//! Follows the overlays' programs, to say what became of them.

use std::pin::pin;

use amber_control::output::Tails;
use amber_control::{Event, Health, Hub, RunState, State, Subscription};
use amber_plan::Plan;

/// Its methods take the moniker of a use, or an empty one for all of them.
pub(super) struct HelperMonitor {
    events: Subscription,
    monikers: Vec<String>,
    run: RunState,
    tails: Tails,
}

impl HelperMonitor {
    pub fn new(hub: &Hub, plan: &Plan) -> Self {
        Self {
            events: hub.subscribe(),
            monikers: plan.programs.keys().cloned().collect(),
            run: RunState::default(),
            tails: Tails::default(),
        }
    }

    /// Keeps reading, since programs wait for a reader that falls behind.
    pub async fn during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        loop {
            tokio::select! {
                biased;
                done = &mut work => return done,
                () = self.advance() => {}
            }
        }
    }

    /// Waits until a program has ended or failed to start, and says how. Cancel safe.
    pub async fn first_failure(&mut self, top: &str) -> String {
        loop {
            if let Some((moniker, state)) = self.states(top).find(|(_, state)| state.has_ended()) {
                return format!("{moniker} {state}");
            }
            self.advance().await;
        }
    }

    pub fn is_running(&self, top: &str) -> bool {
        self.states(top)
            .all(|(_, state)| state.health() == Health::Ready)
    }

    /// How far each program is that is still on its way.
    pub fn delays(&self) -> impl Iterator<Item = String> {
        let is_coming = |s: &State| matches!(s.health(), Health::Waiting | Health::Starting);
        let coming = self.states("").filter(move |(_, state)| is_coming(state));
        coming.map(|(moniker, state)| format!("{moniker} is {state}"))
    }

    /// A paragraph for each program that printed anything.
    pub fn last_lines(&self, top: &str) -> Vec<String> {
        let paragraphs = self.states(top).filter_map(|(moniker, _)| {
            let lines = self.tails.of(moniker).join("\n  ");
            (!lines.is_empty()).then(|| format!("the last lines of {moniker}:\n  {lines}"))
        });
        paragraphs.collect()
    }

    /// A program that is still there, after all were told to stop.
    pub fn still_running(&mut self) -> Option<&str> {
        while let Some(event) = self.events.try_recv() {
            self.absorb(event);
        }
        let is_there = |state: &State| matches!(state.health(), Health::Ready | Health::Stopping);
        let found = self.states("").find(|(_, state)| is_there(state));
        found.map(|(moniker, _)| moniker)
    }

    async fn advance(&mut self) {
        match self.events.recv().await {
            Some(event) => self.absorb(event),
            None => std::future::pending().await,
        }
    }

    fn absorb(&mut self, event: Event) {
        self.run.apply(&event);
        self.tails.absorb(&event);
    }

    fn states<'a>(&'a self, top: &'a str) -> impl Iterator<Item = (&'a str, &'a State)> {
        let beneath = self.monikers.iter().filter(move |moniker| {
            let rest = moniker.strip_prefix(top);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        });
        beneath.map(|moniker| (moniker.as_str(), self.run.state(moniker)))
    }
}
