//! The ranges of addresses that the egress filter and a cluster's network policy both close.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// An address, and how many of its leading bits count.
pub(crate) type Range = (IpAddr, u8);

pub(crate) const fn v4(a: u8, b: u8, bits: u8) -> Range {
    (IpAddr::V4(Ipv4Addr::new(a, b, 0, 0)), bits)
}

pub(crate) const fn v6(first: u16, bits: u8) -> Range {
    (IpAddr::V6(Ipv6Addr::new(first, 0, 0, 0, 0, 0, 0, 0)), bits)
}

/// Private, shared and link-local networks.
#[doc(hidden)]
pub const PRIVATE_RANGES: [Range; 7] = [
    v4(10, 0, 8),
    v4(100, 64, 10),
    v4(169, 254, 16),
    v4(172, 16, 12),
    v4(192, 168, 16),
    v6(0xfc00, 7),
    v6(0xfe80, 10),
];
