//! The one egress policy: public addresses and DNS, but not the host or private networks.

mod bridge;
mod resolver;
mod rules;
mod shared;
mod slirp;

pub(crate) use bridge::restrict_bridged;
pub use resolver::Resolver;
pub(crate) use rules::{host_addresses, routing_socket};
pub use shared::Exemption;
pub use slirp::Egress;
