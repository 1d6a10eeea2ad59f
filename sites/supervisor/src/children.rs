//! What the making and destroying of dynamic children needs to know of their programs.

use amber_links::Switchboard;

use super::Supervisor;
use super::roster::Order;

impl Supervisor {
    pub fn switchboard(&self) -> &Switchboard {
        &self.0.switchboard
    }

    /// Whether a program is on its way to being ready.
    pub fn is_coming(&self, moniker: &str) -> bool {
        self.0.roster.is_coming(moniker)
    }

    /// Returns once a program that has just joined the plan is launched, ready or not.
    pub async fn launch(&self, moniker: &str) -> Result<(), String> {
        let roster = &self.0.roster;
        // In a run that starts nothing by itself, a create still asks for a start.
        roster.members().order(moniker, Order::StartIfUntouched);
        (roster.until(moniker, |s| s.instance.is_some() || !s.is_coming())).await;
        roster.failure(moniker).map_or(Ok(()), Err)
    }

    /// Returns once nothing is left of a program that has left the plan.
    pub async fn departed(&self, moniker: &str) {
        self.0.roster.until(moniker, |_| false).await;
    }
}
