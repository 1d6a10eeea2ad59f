//! The addresses that a program must not reach.

use std::io;
use std::net::IpAddr;

use nix::ifaddrs::{InterfaceAddress, getifaddrs};
use nix::sys::socket::SockaddrStorage;

pub(super) use crate::ip_ranges::Range;
use crate::ip_ranges::{PRIVATE_RANGES, v4, v6};

/// IPv4-mapped addresses are sent as IPv4, so they need no entry.
pub(super) fn not_public() -> impl Iterator<Item = Range> {
    // A socket that names an interface sends even loopback addresses through it.
    let this_host = [v4(0, 0, 8), v4(127, 0, 8), v6(0, 127)];
    let multicast_and_broadcast = [v4(224, 0, 3), v6(0xff00, 8)];
    (PRIVATE_RANGES.into_iter().chain(this_host)).chain(multicast_and_broadcast)
}

/// The range that holds only this address.
pub(super) fn single(address: IpAddr) -> Range {
    (address, if address.is_ipv4() { 32 } else { 128 })
}

/// The addresses at which this machine can be called, and that no fixed range covers.
pub(crate) fn host_addresses() -> io::Result<Vec<IpAddr>> {
    let addresses = getifaddrs()?.filter_map(|interface| ip_of(&interface.address?));
    Ok(addresses.filter(|&address| is_public(address)).collect())
}

/// The ranges of the caller's own interfaces.
pub(super) fn attached_subnets() -> io::Result<Vec<Range>> {
    Ok(getifaddrs()?.filter_map(subnet).collect())
}

fn subnet(interface: InterfaceAddress) -> Option<Range> {
    let bits = match ip_of(&interface.netmask?)? {
        IpAddr::V4(mask) => mask.to_bits().count_ones(),
        IpAddr::V6(mask) => mask.to_bits().count_ones(),
    };
    Some((ip_of(&interface.address?)?, bits as u8))
}

fn is_public(address: IpAddr) -> bool {
    let holds = |(range, bits): Range| {
        let shared = match (range, address) {
            (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
            (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
            _ => 0,
        };
        shared >= bits.into()
    };
    !not_public().any(holds)
}

fn ip_of(address: &SockaddrStorage) -> Option<IpAddr> {
    let v4 = address.as_sockaddr_in().map(|a| IpAddr::V4(a.ip()));
    v4.or(address.as_sockaddr_in6().map(|a| IpAddr::V6(a.ip())))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_range_ends_where_it_should() {
        let is_public = |address: &str| super::is_public(address.parse().unwrap());
        for address in ["172.15.255.255", "172.32.0.0", "2001:db8::1", "64:ff9b::1"] {
            assert!(is_public(address), "{address}");
        }
        for address in [
            "172.16.0.0",
            "172.31.255.255",
            "127.9.9.9",
            "fe80::1",
            "::1",
        ] {
            assert!(!is_public(address), "{address}");
        }
    }
}
