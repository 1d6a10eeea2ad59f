//! Calls a program's port, on whichever loopback address it has chosen.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use rustix::net::sockopt;
use tokio::net::TcpStream;

/// Tries `127.0.0.1` and then `::1`, since a server that is told `localhost` may bind either.
pub async fn dial_loopback<F: Future<Output = io::Result<TcpStream>>>(
    port: u16,
    connect: impl Fn(SocketAddr) -> F,
) -> io::Result<TcpStream> {
    let first = connect((Ipv4Addr::LOCALHOST, port).into()).await;
    match first.and_then(refuse_itself) {
        Err(refusal) if refusal.kind() == io::ErrorKind::ConnectionRefused => {
            let second = connect((Ipv6Addr::LOCALHOST, port).into()).await;
            second.and_then(refuse_itself).map_err(|_| refusal)
        }
        result => result,
    }
}

/// With nothing listening, the kernel may pick that very port and connect it to itself.
fn refuse_itself(stream: TcpStream) -> io::Result<TcpStream> {
    if stream.peer_addr().ok() == Some(stream.local_addr()?) {
        sockopt::set_socket_linger(&stream, Some(Duration::ZERO))?;
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    Ok(stream)
}
