//! The policy as routing rules inside a network namespace, so a blocked call fails at once.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::RangeInclusive;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use nix::errno::Errno;
use nix::libc;
use nix::sys::socket::{
    AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, SockaddrStorage, recv,
    sendto, socket,
};

use crate::During;

const fn v4(a: u8, b: u8, bits: u8) -> (IpAddr, u8) {
    (IpAddr::V4(Ipv4Addr::new(a, b, 0, 0)), bits)
}

const fn v6(first: u16, bits: u8) -> (IpAddr, u8) {
    (IpAddr::V6(Ipv6Addr::new(first, 0, 0, 0, 0, 0, 0, 0)), bits)
}

/// IPv4-mapped addresses are routed as IPv4, so they need no entry.
pub(super) const NOT_PUBLIC: [(IpAddr, u8); 10] = [
    v4(0, 0, 8),
    v4(10, 0, 8),
    v4(100, 64, 10),
    v4(169, 254, 16),
    v4(172, 16, 12),
    v4(192, 168, 16),
    // Multicast and broadcast.
    v4(224, 0, 3),
    v6(0xfc00, 7),
    v6(0xfe80, 10),
    v6(0xff00, 8),
];

// From linux/fib_rules.h.
const FRA_DST: u16 = 1;
const FRA_PRIORITY: u16 = 6;
const FRA_FWMARK: u16 = 10;
const FRA_IP_PROTO: u16 = 22;
const FRA_SPORT_RANGE: u16 = 23;
const FRA_DPORT_RANGE: u16 = 24;
const FR_ACT_TO_TBL: u8 = 1;
const FR_ACT_PROHIBIT: u8 = 8;
pub(super) const DNS_PORT: u16 = 53;
const HEADER_BYTES: usize = size_of::<libc::nlmsghdr>();

/// Rules come after the kernel's own for local addresses, and before the main table.
const PRIORITY: u32 = 100;

#[derive(Clone)]
pub(super) struct Rule {
    destination: (IpAddr, u8),
    allows: bool,
    conditions: Vec<u8>,
}

pub(crate) fn routing_socket() -> io::Result<OwnedFd> {
    let (family, protocol) = (AddressFamily::Netlink, SockProtocol::NetlinkRoute);
    Ok(socket(
        family,
        SockType::Raw,
        SockFlag::SOCK_CLOEXEC,
        protocol,
    )?)
}

/// The addresses at which this machine can be called, and that no fixed rule covers.
pub(crate) fn host_addresses() -> io::Result<Vec<IpAddr>> {
    let addresses = nix::ifaddrs::getifaddrs()?.filter_map(|interface| ip_of(&interface.address?));
    Ok(addresses.filter(|&address| is_public(address)).collect())
}

fn is_public(address: IpAddr) -> bool {
    let holds = |(range, bits): (IpAddr, u8)| {
        let shared = match (range, address) {
            (IpAddr::V4(a), IpAddr::V4(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
            (IpAddr::V6(a), IpAddr::V6(b)) => (a.to_bits() ^ b.to_bits()).leading_zeros(),
            _ => 0,
        };
        shared >= bits.into()
    };
    !address.is_loopback() && !NOT_PUBLIC.into_iter().any(holds)
}

pub(super) fn ip_of(address: &SockaddrStorage) -> Option<IpAddr> {
    let v4 = address.as_sockaddr_in().map(|a| IpAddr::V4(a.ip()));
    v4.or(address.as_sockaddr_in6().map(|a| IpAddr::V6(a.ip())))
}

/// Sets the rules in the namespace that `routing` was made in. Its own addresses stay reachable.
pub(crate) fn restrict(
    routing: BorrowedFd,
    resolvers: &[IpAddr],
    also_closed: &[(IpAddr, u8)],
) -> io::Result<()> {
    let allowed = resolvers
        .iter()
        .map(|&address| Rule::allow_dns(single(address)));
    let prohibited = NOT_PUBLIC.into_iter().chain(also_closed.iter().copied());
    set(routing, allowed.chain(prohibited.map(Rule::prohibit)))
}

/// The first rule that matches decides.
pub(super) fn set(routing: BorrowedFd, rules: impl IntoIterator<Item = Rule>) -> io::Result<()> {
    for (rule, priority) in rules.into_iter().zip(PRIORITY..) {
        match request(routing, libc::RTM_NEWRULE, &rule.body(priority)) {
            // A kernel without IPv6 has nothing to prohibit.
            Err(Errno::EAFNOSUPPORT) if rule.destination.0.is_ipv6() => {}
            result => result.during("setting the egress rules")?,
        }
    }
    Ok(())
}

pub(super) fn request(routing: BorrowedFd, kind: u16, body: &[u8]) -> nix::Result<()> {
    let length = ((HEADER_BYTES + body.len()) as u32).to_ne_bytes();
    let flags = (libc::NLM_F_REQUEST | libc::NLM_F_ACK | libc::NLM_F_CREATE) as u16;
    let (kind, flags, sequence_and_sender) = (kind.to_ne_bytes(), flags.to_ne_bytes(), [0; 8]);
    let parts: [&[u8]; 5] = [&length, &kind, &flags, &sequence_and_sender, body];
    // With an explicit address the kernel checks our capabilities, not those of the socket's maker.
    let kernel = NetlinkAddr::new(0, 0);
    sendto(
        routing.as_raw_fd(),
        &parts.concat(),
        &kernel,
        MsgFlags::empty(),
    )?;
    let mut reply = [0; 256];
    let length = recv(routing.as_raw_fd(), &mut reply, MsgFlags::MSG_DONTWAIT)?;
    let code = reply[..length]
        .get(HEADER_BYTES..)
        .and_then(|rest| rest.first_chunk());
    match i32::from_ne_bytes(*code.ok_or(Errno::EBADMSG)?) {
        0 => Ok(()),
        negated => Err(Errno::from_raw(negated.wrapping_neg())),
    }
}

/// The range that holds only this address.
pub(super) fn single(address: IpAddr) -> (IpAddr, u8) {
    (address, if address.is_ipv4() { 32 } else { 128 })
}

impl Rule {
    pub fn allow(destination: (IpAddr, u8)) -> Self {
        Self {
            destination,
            allows: true,
            conditions: Vec::new(),
        }
    }

    pub fn prohibit(destination: (IpAddr, u8)) -> Self {
        Self {
            allows: false,
            ..Self::allow(destination)
        }
    }

    pub fn allow_dns(destination: (IpAddr, u8)) -> Self {
        Self::allow(destination).if_sent_to(DNS_PORT)
    }

    pub fn if_sent_to(self, port: u16) -> Self {
        self.only(FRA_DPORT_RANGE, &port.to_ne_bytes().repeat(2))
    }

    pub fn if_sent_from(self, ports: RangeInclusive<u16>) -> Self {
        let range = [ports.start().to_ne_bytes(), ports.end().to_ne_bytes()];
        self.only(FRA_SPORT_RANGE, range.as_flattened())
    }

    pub fn if_marked(self, mark: u32) -> Self {
        self.only(FRA_FWMARK, &mark.to_ne_bytes())
    }

    pub fn if_protocol(self, number: u8) -> Self {
        self.only(FRA_IP_PROTO, &[number])
    }

    fn only(mut self, kind: u16, value: &[u8]) -> Self {
        self.conditions.extend(attribute(kind, value));
        self
    }

    fn body(&self, priority: u32) -> Vec<u8> {
        let (address, bits) = self.destination;
        let (family, octets) = match address {
            IpAddr::V4(address) => (libc::AF_INET, address.octets().to_vec()),
            IpAddr::V6(address) => (libc::AF_INET6, address.octets().to_vec()),
        };
        let (table, action) = match self.allows {
            true => (libc::RT_TABLE_MAIN, FR_ACT_TO_TBL),
            false => (libc::RT_TABLE_UNSPEC, FR_ACT_PROHIBIT),
        };
        let mut body = vec![family as u8, bits, 0, 0, table, 0, 0, action, 0, 0, 0, 0];
        body.extend(attribute(FRA_PRIORITY, &priority.to_ne_bytes()));
        body.extend(attribute(FRA_DST, &octets));
        body.extend(&self.conditions);
        body
    }
}

pub(super) fn attribute(kind: u16, payload: &[u8]) -> Vec<u8> {
    let length = 4 + payload.len() as u16;
    let mut attribute = [&length.to_ne_bytes(), &kind.to_ne_bytes(), payload].concat();
    attribute.resize(attribute.len().next_multiple_of(4), 0);
    attribute
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_range_ends_where_it_should() {
        let is_public = |address: &str| super::is_public(address.parse().unwrap());
        assert!(
            ["172.15.255.255", "172.32.0.0", "2001:db8::1"]
                .into_iter()
                .all(is_public)
        );
        assert!(
            !["172.16.0.0", "172.31.255.255", "fe80::1", "::1"]
                .into_iter()
                .any(is_public)
        );
    }
}
