//! Links that copy bytes and inspect nothing.

use std::io;
use std::sync::Arc;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, split};
use tokio::net::TcpStream;

use super::service;
use super::wiring::{Destination, Line, Wiring};

const SMALLEST_BUFFER: usize = 4 << 10;
const LARGEST_BUFFER: usize = 256 << 10;

pub(super) async fn serve(mut caller: TcpStream, line: Line) {
    let mut wiring = line.wiring();
    wiring.meter.count_call();
    if let Destination::Service(Some(service)) = &wiring.destination {
        let service = service::connect(service, &wiring.route);
        return tokio::select! {
            _ = copy_both_ways(caller.split(), split(service)) => {}
            _ = line.switched_from(&wiring) => {}
        };
    }
    let Some(mut provider) = connect(&line, &mut wiring).await else {
        return wiring.meter.count_error();
    };
    // A byte stream cannot move to another provider, and may not stay with one no longer bound.
    let ended_cleanly = tokio::select! {
        copied = copy_both_ways(caller.split(), provider.split()) => copied.is_ok(),
        _ = line.switched_from(&wiring) => true,
    };
    if !ended_cleanly {
        // Passes the reset on, so that a cut stream does not look complete.
        let _ = (caller.set_zero_linger(), provider.set_zero_linger());
    }
}

async fn connect(line: &Line, wiring: &mut Arc<Wiring>) -> Option<TcpStream> {
    let admission = line.admit(wiring).await.ok()??;
    match wiring.destination {
        Destination::Program { port, .. } if wiring.is_tcp() => admission.dial(port).await.ok(),
        _ => None,
    }
}

/// Runs until both directions have ended, passing on each half-close.
pub(crate) async fn copy_both_ways(
    one: (impl AsyncRead + Unpin, impl AsyncWrite + Unpin),
    other: (impl AsyncRead + Unpin, impl AsyncWrite + Unpin),
) -> io::Result<()> {
    let (there, back) = tokio::try_join!(copy(one.0, other.1), copy(other.0, one.1))?;
    there.and(back)
}

/// The outer error is the reader's, and ends both directions. The inner one is the writer's,
/// whose last words may still be on their way in the other direction.
///
/// The buffer grows only under bulk data, so that quiet connections stay cheap.
async fn copy(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
) -> io::Result<io::Result<()>> {
    let mut buffer = Vec::with_capacity(SMALLEST_BUFFER);
    while from.read_buf(&mut buffer).await? > 0 {
        if let Err(error) = async { to.write_all(&buffer).await.and(to.flush().await) }.await {
            return Ok(Err(error));
        }
        if buffer.len() == buffer.capacity() && buffer.len() < LARGEST_BUFFER {
            buffer = Vec::with_capacity(buffer.len() * 4);
        }
        buffer.clear();
    }
    // A peer that has closed altogether needs no telling.
    let _ = to.shutdown().await;
    Ok(Ok(()))
}
