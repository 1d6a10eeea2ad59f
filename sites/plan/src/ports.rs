//! The ports that amber takes for itself in a program's network.

use amber_control::SiteKind;

use super::Program;
use crate::host_ports;

/// The router's, and that of each companion whose program has no use for it.
pub const LINK_PORT: u16 = 24_000;
/// The address at which a guest finds its slots.
pub const VM_GATEWAY: &str = "10.0.2.100";
/// Just below the slots, from where the search goes down.
const FIRST_SERVICE_PORT: u16 = 19_999;

impl Program {
    /// Where it sends its own telemetry.
    pub fn telemetry_port(&self) -> Option<u16> {
        self.service_port(0)
    }

    /// Where it finds the API for dynamic capabilities.
    pub fn api_port(&self) -> Option<u16> {
        self.service_port(1)
    }

    /// Where its companion listens for other companions.
    pub fn link_port(&self) -> u16 {
        let mut ports = LINK_PORT..u16::MAX;
        ports.find(|&port| !self.uses(port)).unwrap_or(LINK_PORT)
    }

    fn service_port(&self, index: usize) -> Option<u16> {
        // A VM has no environment to learn it from.
        if self.site == SiteKind::Vm {
            return None;
        }
        let ports = (1..=FIRST_SERVICE_PORT).rev();
        let port = ports.filter(|&port| !self.uses(port)).nth(index)?;
        Some(host_ports::for_slot(&self.moniker, port))
    }

    fn uses(&self, port: u16) -> bool {
        self.endpoints.iter().any(|endpoint| endpoint.port == port)
            || self.slots.iter().any(|slot| slot.port == port)
    }
}
