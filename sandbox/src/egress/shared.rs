//! The policy for a network that a program shares with a companion that calls other companions.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::RangeInclusive;
use std::os::fd::AsFd;

use nix::sys::socket::{setsockopt, sockopt};

use super::bridge::{attached_subnets, container_routing};
use super::resolver::host_resolvers;
use super::rules::{self, NOT_PUBLIC, Rule};
use crate::During;

/// Setting it takes `NET_ADMIN`, which the program lacks.
const MARK: u32 = 0x616d;
const ANYWHERE: [(IpAddr, u8); 2] = [
    (IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0),
    (IpAddr::V6(Ipv6Addr::UNSPECIFIED), 0),
];
const TCP: u8 = 6;
/// All that can be sent without a capability: ICMP, TCP, UDP, DCCP, ICMPv6, L2TP, SCTP, UDP-Lite.
const PROTOCOLS: [u8; 8] = [1, TCP, 17, 33, 58, 115, 132, 136];
const EPHEMERAL: RangeInclusive<u16> = 32_768..=60_999;
/// The highest that a rule can name.
const LAST_PORT: u16 = u16::MAX - 1;

/// Lets chosen sockets past the rules.
#[derive(Clone, Copy)]
pub struct Exemption(());

impl Exemption {
    /// Restricts the caller's own network, in which nothing from outside then reaches `endpoints`.
    /// Companions, this one too, listen on `link_ports`.
    pub fn restrict_others(endpoints: &[u16], link_ports: &[u16]) -> io::Result<Self> {
        let routing = container_routing()?;
        let subnets = attached_subnets(routing.as_fd())?;
        let resolvers = Vec::from_iter(host_resolvers().iter().map(|server| server.ip()));
        let filter = std::fs::read_to_string("/proc/sys/net/ipv4/conf/all/rp_filter");
        let is_filtered = filter.is_ok_and(|setting| setting.trim() != "0");

        let mut all = Vec::from(ANYWHERE.map(|to| Rule::allow(to).if_marked(MARK)));
        for &port in endpoints.iter().filter(|&&port| port <= LAST_PORT) {
            let silence = |to| {
                Rule::prohibit(to)
                    .if_protocol(TCP)
                    .if_sent_from(port..=port)
            };
            all.extend(ANYWHERE.map(silence));
        }
        all.extend(
            resolvers
                .iter()
                .map(|&to| Rule::allow_dns(rules::single(to))),
        );
        if is_filtered {
            all.extend(link_ports.iter().copied().flat_map(return_paths));
        }
        let close = |to| prohibitions(to, is_filtered);
        all.extend(subnets.into_iter().flat_map(close));
        // Docker's resolver asks the host's from inside this network, and does not say which.
        if resolvers.iter().any(IpAddr::is_loopback) {
            all.extend(ANYWHERE.map(Rule::allow_dns));
        }
        all.extend(NOT_PUBLIC.into_iter().flat_map(close));
        rules::set(routing.as_fd(), all).map(|()| Self(()))
    }

    /// A listener passes it on to the connections that it accepts.
    pub fn grant(self, socket: &impl AsFd) -> io::Result<()> {
        setsockopt(socket, sockopt::Mark, &MARK).during("marking a link's socket")
    }
}

/// A pod cannot turn off a reverse path filter that it inherits from its node. The filter drops
/// each packet whose unmarked reply would be prohibited, so the links' ports have to be open.
fn return_paths(port: u16) -> [Rule; 2] {
    let tcp = Rule::allow(ANYWHERE[0]).if_protocol(TCP);
    [
        tcp.clone().if_sent_from(port..=port),
        tcp.if_sent_from(EPHEMERAL).if_sent_to(port),
    ]
}

/// The filter looks at ARP as well, which has no protocol number, and so passes a rule with one.
fn prohibitions(to: (IpAddr, u8), is_filtered: bool) -> Vec<Rule> {
    match is_filtered {
        true => (PROTOCOLS.map(|number| Rule::prohibit(to).if_protocol(number))).into(),
        false => vec![Rule::prohibit(to)],
    }
}
