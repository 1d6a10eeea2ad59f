//! The policy as a shim or a companion sets it, in a network that an engine or a cluster has made.

use std::io;
use std::net::IpAddr;
use std::os::fd::AsFd;

use nix::sys::socket::{setsockopt, sockopt};

use super::addresses::{attached_subnets, single};
use super::filter::{self, TCP, allow_dns, allow_resolver, close};
use super::nftables::{Rule, filter_socket};
use super::resolver::host_resolvers;
use crate::During;

/// Setting it takes `NET_ADMIN`, which the program lacks.
const MARK: u32 = 0x616d;

/// Restricts the caller's own network. The bridge is closed too, even if its range is public.
pub(crate) fn restrict_bridged(host: &[IpAddr]) -> io::Result<()> {
    let host = host.iter().copied().map(single);
    restrict_own(attached_subnets()?.into_iter().chain(host).map(close))
}

fn restrict_own(first: impl Iterator<Item = Rule>) -> io::Result<()> {
    // Outside a container, this would filter the host's network.
    if std::process::id() != 1 {
        return Err(io::Error::other("a companion runs only in a container"));
    }
    filter::restrict(filter_socket()?.as_fd(), first)
}

/// Lets chosen sockets past the filter, for a companion that calls other companions.
#[derive(Clone, Copy)]
pub struct Exemption(());

impl Exemption {
    /// Restricts the caller's own network, in which nothing from outside then reaches `endpoints`.
    /// Companions, this one too, listen on `link_ports`.
    pub fn restrict_others(endpoints: &[u16], link_ports: &[u16]) -> io::Result<Self> {
        let resolvers = Vec::from_iter(host_resolvers().iter().map(|server| server.ip()));
        let link = || Rule::allow().marked(MARK).protocol(TCP);
        let both_ends = |&port: &u16| [link().source_port(port), link().destination_port(port)];
        let silence = |&port: &u16| Rule::refuse().protocol(TCP).source_port(port);

        let mut rules = Vec::from_iter(link_ports.iter().flat_map(both_ends));
        rules.extend(endpoints.iter().map(silence));
        let outside = resolvers.iter().filter(|address| !address.is_loopback());
        rules.extend(outside.copied().flat_map(allow_resolver));
        rules.extend(attached_subnets()?.into_iter().map(close));
        // Docker's resolver asks the host's from inside this network, and does not say which.
        if resolvers.iter().any(IpAddr::is_loopback) {
            rules.extend(allow_dns());
        }
        restrict_own(rules.into_iter()).map(|()| Self(()))
    }

    /// A listener passes it on to the connections that it accepts.
    pub fn grant(self, socket: &impl AsFd) -> io::Result<()> {
        setsockopt(socket, sockopt::Mark, &MARK).during("marking a link's socket")
    }
}
