//! The policy for a network that a container engine has attached to a bridge.

use std::io;
use std::net::IpAddr;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use nix::ifaddrs::{InterfaceAddress, getifaddrs};
use nix::libc;
use nix::net::if_::{InterfaceFlags, if_nametoindex};

use super::rules::{self, attribute};
use crate::During;

// From linux/if_link.h and linux/ip.h.
const IFLA_AF_SPEC: u16 = 26;
const IFLA_INET_CONF: u16 = 1;
const IPV4_DEVCONF_RP_FILTER: u16 = 8;

/// Restricts the caller's own network. The bridge is closed too, even if its range is public.
pub(crate) fn restrict_bridged(host: &[IpAddr]) -> io::Result<()> {
    let routing = container_routing()?;
    let mut closed = attached_subnets(routing.as_fd())?;
    closed.extend(host.iter().copied().map(rules::single));
    rules::restrict(routing.as_fd(), &[], &closed)
}

pub(super) fn container_routing() -> io::Result<OwnedFd> {
    // Anywhere else, this would rewrite the routing of the host itself.
    if std::process::id() != 1 {
        return Err(io::Error::other("a companion runs only in a container"));
    }
    rules::routing_socket()
}

/// Lists the network's own ranges, and readies its interfaces for having them closed.
pub(super) fn attached_subnets(routing: BorrowedFd) -> io::Result<Vec<(IpAddr, u8)>> {
    let is_loopback = |i: &InterfaceAddress| i.flags.contains(InterfaceFlags::IFF_LOOPBACK);
    let mut subnets = Vec::new();
    for interface in getifaddrs()?.filter(|interface| !is_loopback(interface)) {
        let Some(subnet) = subnet(&interface) else {
            continue;
        };
        subnets.push(subnet);
        if subnet.0.is_ipv4() {
            accept_any_source(routing, &interface.interface_name)
                .during("turning off reverse path filtering")?;
        }
    }
    Ok(subnets)
}

fn subnet(interface: &InterfaceAddress) -> Option<(IpAddr, u8)> {
    let bits = match rules::ip_of(&interface.netmask?)? {
        IpAddr::V4(mask) => mask.to_bits().count_ones(),
        IpAddr::V6(mask) => mask.to_bits().count_ones(),
    };
    Some((rules::ip_of(&interface.address?)?, bits as u8))
}

/// With no route back to the gateway, the filter would drop its ARP requests and so all replies.
fn accept_any_source(routing: BorrowedFd, interface: &str) -> nix::Result<()> {
    let index = if_nametoindex(interface)?.to_ne_bytes();
    let off = attribute(IPV4_DEVCONF_RP_FILTER, &0u32.to_ne_bytes());
    let for_ipv4 = attribute(libc::AF_INET as u16, &attribute(IFLA_INET_CONF, &off));
    let settings = attribute(IFLA_AF_SPEC, &for_ipv4);
    let body: [&[u8]; 4] = [&[0; 4], &index, &[0; 8], &settings];
    rules::request(routing, libc::RTM_SETLINK, &body.concat())
}
