//! Connections between companions, and to them from the host, where no socket can be passed.
//!
//! Each is TLS 1.3 with a certificate at both ends, from an authority made when the scenario
//! starts. The caller sends one [`MeshRequest`], and once that is granted the connection carries bytes.

mod callbacks;
mod channel;
mod keys;
mod remote;
#[cfg(test)]
mod tests;
mod tls_listener;

use serde::{Deserialize, Serialize};

pub use callbacks::{Callbacks, offer};
pub use channel::{Channel, splice};
pub use keys::{Authority, Identity, Peer};
pub use remote::{Connector, Remote, RemoteProgram, forward_to_port, tunnel};
pub use tls_listener::{IncomingRequest, TlsListener};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum MeshRequest {
    /// A connection to a program's endpoint.
    Endpoint { moniker: String, port: u16 },
    /// A connection to the external slot that a program has at this port.
    Slot { moniker: String, port: u16 },
    /// A connection to the telemetry collector.
    Telemetry,
    /// The host sends what a pod of its own is to run.
    Start,
    /// The host offers to serve something, and waits to be told of each caller.
    Offer { name: String },
    /// The host's connection for one such caller.
    Answer { caller: u64 },
}
