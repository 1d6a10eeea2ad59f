//! Follows the overlays' programs, to say what became of them.

use std::collections::BTreeMap;
use std::pin::pin;

use amber_control::output::Tails;
use amber_control::{Event, Hub, State, Subscription};
use amber_plan::Plan;

/// Its methods take the moniker of a use, or an empty one for all of them.
pub(super) struct HelperMonitor {
    events: Subscription,
    states: BTreeMap<String, State>,
    tails: Tails,
}

impl HelperMonitor {
    pub fn new(hub: &Hub, plan: &Plan) -> Self {
        let not_started = |moniker: &String| (moniker.clone(), State::Stopped);
        Self {
            events: hub.subscribe(),
            states: plan.programs.keys().map(not_started).collect(),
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
        let is_there = |state: &State| matches!(state, State::Running | State::Stopping);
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
        match event {
            Event::Status { moniker, status } => drop(self.states.insert(moniker, status.state)),
            event => self.tails.absorb(&event),
        }
    }

    fn states<'a>(&'a self, top: &'a str) -> impl Iterator<Item = (&'a str, &'a State)> {
        let beneath = self.states.iter().filter(move |(moniker, _)| {
            let rest = moniker.strip_prefix(top);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        });
        beneath.map(|(moniker, state)| (moniker.as_str(), state))
    }
}
