//! The policy as a packet filter on all that leaves a network namespace.
//!
//! Routing rules would not do: the kernel sends without a route once a socket names its interface.

use std::io;
use std::net::IpAddr;
use std::os::fd::BorrowedFd;

use nix::libc;

use super::addresses::{Range, not_public, single};
use super::nftables::{self, Rule};
use super::resolver::DNS_PORT;

pub(super) const TCP: u8 = libc::IPPROTO_TCP as u8;
const UDP: u8 = libc::IPPROTO_UDP as u8;
const ICMPV6: u8 = libc::IPPROTO_ICMPV6 as u8;
/// The kernel's listener reports and neighbour discovery. A program can send only echo requests.
const LINK_UPKEEP: [u8; 6] = [131, 132, 133, 135, 136, 143];

/// Filters the network that `socket` was made in. Its own addresses stay reachable.
///
/// `first` come before the fixed ranges, and the first rule that matches decides.
pub(super) fn restrict(socket: BorrowedFd, first: impl Iterator<Item = Rule>) -> io::Result<()> {
    let upkeep = LINK_UPKEEP.map(|kind| Rule::allow().protocol(ICMPV6).icmp_type(kind));
    let always = [Rule::allow().on_loopback()].into_iter().chain(upkeep);
    nftables::install(socket, always.chain(first).chain(not_public().map(close)))
}

pub(super) fn close(range: Range) -> Rule {
    Rule::refuse().to(range)
}

pub(super) fn allow_dns() -> [Rule; 2] {
    [TCP, UDP].map(|protocol| Rule::allow().protocol(protocol).destination_port(DNS_PORT))
}

pub(super) fn allow_resolver(address: IpAddr) -> [Rule; 2] {
    allow_dns().map(|rule| rule.to(single(address)))
}
