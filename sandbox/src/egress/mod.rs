//! The one egress policy: public addresses and DNS, but not the host or private networks.

mod addresses;
mod container;
mod filter;
mod nftables;
mod resolver;
mod slirp;

pub(crate) use addresses::host_addresses;
pub use container::Exemption;
pub(crate) use container::restrict_bridged;
pub(crate) use nftables::filter_socket;
pub use resolver::Resolver;
pub use slirp::Egress;
