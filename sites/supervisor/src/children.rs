//! What the making and destroying of dynamic children needs to know of their programs.

use amber_links::LinkRegistry;

use super::Supervisor;
use super::registry::Message;

impl Supervisor {
    pub fn link_registry(&self) -> &LinkRegistry {
        &self.0.link_registry
    }

    /// Whether a program is on its way to being ready.
    pub fn is_coming(&self, moniker: &str) -> bool {
        self.0.registry.is_coming(moniker)
    }

    /// Returns once a program that has just joined the plan is launched, ready or not.
    pub async fn launch(&self, moniker: &str) -> Result<(), String> {
        let registry = &self.0.registry;
        // In a run that starts nothing by itself, a create still asks for a start.
        registry.tasks().send(moniker, Message::StartIfUntouched);
        (registry.until(moniker, |s| s.instance.is_some() || !s.is_coming())).await;
        registry.failure(moniker).map_or(Ok(()), Err)
    }

    /// Returns once nothing is left of a program that has left the plan.
    pub async fn departed(&self, moniker: &str) {
        self.0.registry.until(moniker, |_| false).await;
    }
}
