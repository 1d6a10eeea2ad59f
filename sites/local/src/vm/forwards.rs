//! Calls into a guest, through the ports that QEMU forwards.
//!
//! QEMU accepts a connection first and offers it to the guest afterwards, so being connected says
//! nothing about the guest.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use amber_plan::{Endpoint, host_ports};
use amber_sandbox::Shim;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Mutex;
use tokio::time::timeout;

use super::monitor::Monitor;

const FIRST_PORT: u16 = 10_000;
const FIRST_ATTEMPT: Duration = Duration::from_millis(2);
const LAST_ATTEMPT: Duration = Duration::from_secs(8);
/// How long a `tcp` endpoint must keep a connection open to count as listening.
const HELD_OPEN: Duration = Duration::from_millis(250);
const LONGEST_PAGE: u64 = 1 << 20;

pub(super) struct Forwards {
    /// For each of the guest's ports, the port on the sandbox's loopback that leads to it.
    pub ports: BTreeMap<u16, u16>,
    turn: Mutex<()>,
}

impl Forwards {
    pub fn pick(endpoints: &[Endpoint], slots: &[u16]) -> Self {
        let free = (FIRST_PORT..=u16::MAX).filter(|port| !slots.contains(port));
        let guests = endpoints.iter().map(|endpoint| endpoint.port);
        Self {
            ports: guests.zip(free.map(host_ports::vacant)).collect(),
            turn: Mutex::default(),
        }
    }

    /// QEMU listens with a backlog of one, and a call that finds it full would be retried by the
    /// kernel only after a second. So calls take turns, and retry much sooner.
    pub async fn dial(&self, shim: &Shim, guests: u16) -> io::Result<TcpStream> {
        let port = *(self.ports.get(&guests)).ok_or(io::ErrorKind::ConnectionRefused)?;
        let _turn = self.turn.lock().await;
        let mut ready_timeout = FIRST_ATTEMPT;
        loop {
            match timeout(ready_timeout, shim.dial(port)).await {
                Err(_) if ready_timeout < LAST_ATTEMPT => ready_timeout *= 2,
                outcome => return outcome?,
            }
        }
    }
}

pub(super) async fn speaks_http(mut stream: TcpStream, port: u16) -> bool {
    let request = format!("GET / HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\nConnection: close\r\n\r\n");
    let mut start = [0; 5];
    let is_answered = stream.write_all(request.as_bytes()).await.is_ok()
        && stream.read_exact(&mut start).await.is_ok();
    // Hanging up in the middle of the reply would put an error in the guest's log.
    let (mut rest, mut nowhere) = (stream.take(LONGEST_PAGE), tokio::io::sink());
    let _ = timeout(HELD_OPEN, tokio::io::copy(&mut rest, &mut nowhere)).await;
    is_answered && start == *b"HTTP/"
}

pub(super) async fn stays_open(stream: TcpStream, monitor: &Monitor) -> bool {
    if let Some(has_data) = first_sign(&stream).await {
        return has_data;
    }
    // A guest that has no network yet neither accepts nor refuses.
    let (Ok(table), Ok(forward)) = (monitor.connections().await, stream.peer_addr()) else {
        return false;
    };
    !is_unanswered(&table, forward.port()) && first_sign(&stream).await.unwrap_or(true)
}

/// Whether data came or the connection was closed, unless neither happens for a while.
async fn first_sign(stream: &TcpStream) -> Option<bool> {
    let peeked = timeout(HELD_OPEN, stream.peek(&mut [0])).await.ok()?;
    Some(peeked.is_ok_and(|count| count > 0))
}

/// A row names the forwarded port and not the caller's, so earlier attempts look like this one.
fn is_unanswered(table: &str, forward: u16) -> bool {
    let forward = forward.to_string();
    let any_is = |state| {
        table.lines().any(|row| {
            let mut cells = row.split_whitespace();
            cells.next() == Some(state) && cells.nth(2) == Some(&forward)
        })
    };
    any_is("TCP[SYN_SENT]") && !any_is("TCP[ESTABLISHED]")
}
