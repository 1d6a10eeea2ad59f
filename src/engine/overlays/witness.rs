//! Follows the overlays' programs, to say what became of them.

use std::pin::pin;

use amber_sites::control::{Hub, State, Subscription};
use amber_sites::plan::Plan;

use crate::commands::headless::Snapshot;

/// Its methods take the moniker of a use, or an empty one for all of them.
pub(super) struct Witness {
    events: Subscription,
    seen: Snapshot,
    monikers: Vec<String>,
}

impl Witness {
    pub fn new(hub: &Hub, plan: &Plan) -> Self {
        Self {
            events: hub.subscribe(),
            seen: Snapshot::default(),
            monikers: plan.programs.keys().cloned().collect(),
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
    pub async fn casualty(&mut self, top: &str) -> String {
        let has_ended =
            |state: &State| matches!(state, State::Exited { .. } | State::Failed { .. });
        loop {
            if let Some((moniker, state)) = self.states(top).find(|(_, state)| has_ended(state)) {
                return format!("{moniker} {state}");
            }
            self.advance().await;
        }
    }

    pub fn is_running(&self, top: &str) -> bool {
        self.states(top).all(|(_, state)| *state == State::Running)
    }

    /// How far each program is that is still on its way.
    pub fn delays(&self) -> impl Iterator<Item = String> {
        let is_coming = |s: &State| matches!(s, State::Waiting { .. } | State::Starting { .. });
        let coming = self.states("").filter(move |(_, state)| is_coming(state));
        coming.map(|(moniker, state)| format!("{moniker} is {state}"))
    }

    /// A paragraph for each program that printed anything.
    pub fn last_lines(&self, top: &str) -> Vec<String> {
        let paragraphs = self.states(top).filter_map(|(moniker, _)| {
            let lines = self.seen.last_lines(moniker).join("\n  ");
            (!lines.is_empty()).then(|| format!("the last lines of {moniker}:\n  {lines}"))
        });
        paragraphs.collect()
    }

    /// A program that is still there, after all were told to stop.
    pub fn survivor(&mut self) -> Option<&str> {
        while let Some(event) = self.events.try_recv() {
            self.seen.absorb(&event);
        }
        let is_there = |state: &State| matches!(state, State::Running | State::Stopping);
        let found = self.states("").find(|(_, state)| is_there(state));
        found.map(|(moniker, _)| moniker)
    }

    async fn advance(&mut self) {
        match self.events.recv().await {
            Some(event) => self.seen.absorb(&event),
            None => std::future::pending().await,
        }
    }

    fn states<'a>(&'a self, top: &'a str) -> impl Iterator<Item = (&'a str, &'a State)> {
        let beneath = self.monikers.iter().filter(move |moniker| {
            let rest = moniker.strip_prefix(top);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        });
        beneath.map(|moniker| (moniker.as_str(), &self.seen.status(moniker).state))
    }
}
