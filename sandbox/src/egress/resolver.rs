//! DNS for a container: amber takes its queries on loopback, and asks the host's resolvers.
//!
//! So names resolve as on the host, wherever its resolver is, and the filter needs no exception.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

pub(super) const DNS_PORT: u16 = 53;
/// Beyond this, queries wait in the socket's own queue.
const MOST_AT_ONCE: usize = 64;
const LONGEST_MESSAGE: usize = 4096;
/// Shorter than a client's timeout, so that there is time to try a second resolver.
const TIMEOUT: Duration = Duration::from_secs(2);
const LONGEST_CONNECTION: Duration = Duration::from_secs(30);
const AFTER_ERROR: Duration = Duration::from_millis(100);

/// It answers until this is dropped.
pub struct Resolver {
    _tasks: JoinSet<()>,
}

impl Resolver {
    /// The one that Docker's own resolver has, which some images name in their settings.
    pub const ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 11);

    /// Opens the ports, in the caller's network.
    pub(crate) fn sockets() -> io::Result<Vec<OwnedFd>> {
        let address = (Self::ADDRESS, DNS_PORT);
        Ok(vec![
            std::net::UdpSocket::bind(address)?.into(),
            std::net::TcpListener::bind(address)?.into(),
        ])
    }

    pub(crate) fn serve(sockets: Vec<OwnedFd>) -> io::Result<Self> {
        let [udp, tcp] = sockets.try_into().map_err(|_| nix::errno::Errno::EMFILE)?;
        let udp = std::net::UdpSocket::from(udp);
        let tcp = std::net::TcpListener::from(tcp);
        udp.set_nonblocking(true)?;
        tcp.set_nonblocking(true)?;
        let mut tasks = JoinSet::new();
        tasks.spawn(serve_datagrams(Arc::new(UdpSocket::from_std(udp)?)));
        tasks.spawn(serve_connections(TcpListener::from_std(tcp)?));
        Ok(Self { _tasks: tasks })
    }
}

async fn serve_datagrams(socket: Arc<UdpSocket>) {
    let (mut queries, mut buffer) = (JoinSet::new(), vec![0; LONGEST_MESSAGE]);
    loop {
        make_room(&mut queries).await;
        let Ok((length, client)) = socket.recv_from(&mut buffer).await else {
            sleep(AFTER_ERROR).await;
            continue;
        };
        let (socket, query) = (socket.clone(), buffer[..length].to_vec());
        queries.spawn(async move {
            let answer = first_answer(&query).await;
            // A client that gets no answer asks again.
            let _ = socket.send_to(&answer, client).await;
        });
    }
}

async fn first_answer(query: &[u8]) -> Vec<u8> {
    let servers = host_resolvers();
    for (tried, &server) in servers.iter().enumerate() {
        let is_last = tried + 1 == servers.len();
        let limit = if is_last { TIMEOUT * 3 } else { TIMEOUT };
        if let Ok(Ok(answer)) = timeout(limit, ask(server, query)).await {
            return answer;
        }
    }
    server_failure(query)
}

/// Saves the client from waiting for an answer that will not come.
fn server_failure(query: &[u8]) -> Vec<u8> {
    let mut answer = query.to_vec();
    if let [_, _, high_flags, low_flags, ..] = &mut answer[..] {
        // A response, with recursion available and the code SERVFAIL.
        *high_flags |= 0x80;
        *low_flags = 0x82;
    }
    answer
}

async fn ask(server: SocketAddr, query: &[u8]) -> io::Result<Vec<u8>> {
    let any: IpAddr = match server {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let socket = UdpSocket::bind((any, 0)).await?;
    socket.connect(server).await?;
    socket.send(query).await?;
    let mut answer = vec![0; LONGEST_MESSAGE];
    let length = socket.recv(&mut answer).await?;
    answer.truncate(length);
    Ok(answer)
}

async fn serve_connections(listener: TcpListener) {
    let mut connections = JoinSet::new();
    loop {
        make_room(&mut connections).await;
        match listener.accept().await {
            Ok((client, _)) => drop(connections.spawn(timeout(LONGEST_CONNECTION, relay(client)))),
            Err(_) => sleep(AFTER_ERROR).await,
        }
    }
}

async fn relay(mut client: TcpStream) {
    for server in host_resolvers() {
        if let Ok(Ok(mut server)) = timeout(TIMEOUT, TcpStream::connect(server)).await {
            // Either side learns of a failure from the closed connection.
            let _ = tokio::io::copy_bidirectional(&mut client, &mut server).await;
            return;
        }
    }
}

async fn make_room<T: 'static>(tasks: &mut JoinSet<T>) {
    while tasks.try_join_next().is_some() {}
    if tasks.len() >= MOST_AT_ONCE {
        tasks.join_next().await;
    }
}

/// Read anew each time, since it changes with the network that the host is on.
pub(super) fn host_resolvers() -> Vec<SocketAddr> {
    resolvers_in(&std::fs::read_to_string("/etc/resolv.conf").unwrap_or_default())
}

fn resolvers_in(settings: &str) -> Vec<SocketAddr> {
    let named = settings.lines().filter_map(|line| {
        let address = line.strip_prefix("nameserver")?.split_whitespace().next()?;
        let Some((address, interface)) = address.split_once('%') else {
            return Some(SocketAddr::new(address.parse().ok()?, DNS_PORT));
        };
        let scope = nix::net::if_::if_nametoindex(interface).ok()?;
        format!("[{address}%{scope}]:{DNS_PORT}").parse().ok()
    });
    match Vec::from_iter(named) {
        // As in the C library.
        none if none.is_empty() => vec![(Ipv4Addr::LOCALHOST, DNS_PORT).into()],
        named => named,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_the_resolvers_as_the_c_library_does() {
        let text = "#nameserver 10.0.0.9\nsearch lan\nnameserver\t10.0.0.1 # router\nnameserver fe80::1%lo\n";
        let found = |text| format!("{:?}", resolvers_in(text));
        assert_eq!(found(text), "[10.0.0.1:53, [fe80::1%1]:53]");
        assert_eq!(found("search lan"), "[127.0.0.1:53]");
    }
}
