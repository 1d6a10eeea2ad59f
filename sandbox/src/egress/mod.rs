//! The one egress policy: public addresses and DNS, but not the host or private networks.

mod rules;
mod slirp;

pub(crate) use rules::routing_socket;
pub use slirp::{Egress, EgressError};
