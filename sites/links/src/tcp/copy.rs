//! Copies two byte streams into each other.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::net::tcp::{ReadHalf, WriteHalf};

const SMALLEST_BUFFER: usize = 4 << 10;
const LARGEST_BUFFER: usize = 256 << 10;

/// Why one direction stopped early.
pub(super) enum Broken {
    Reading(io::Error),
    Writing(io::Error),
}

/// Runs until both directions have ended, passing on each half-close.
pub async fn copy_both_ways(
    one: (impl AsyncRead + Unpin, impl AsyncWrite + Unpin),
    other: (impl AsyncRead + Unpin, impl AsyncWrite + Unpin),
) -> io::Result<()> {
    both(copy(one.0, other.1), copy(other.0, one.1)).await
}

/// The same for two sockets, between which the kernel can move bulk data by itself.
pub(super) async fn join_sockets(one: &mut TcpStream, other: &mut TcpStream) -> io::Result<()> {
    let (one, other) = (one.split(), other.split());
    both(copy_socket(one.0, other.1), copy_socket(other.0, one.1)).await
}

/// A failed read ends both directions. A failed write does not, since the peer that stopped reading
/// may still have a reply in flight.
async fn both(
    there: impl Future<Output = Result<(), Broken>>,
    back: impl Future<Output = Result<(), Broken>>,
) -> io::Result<()> {
    let sort = |ending| match ending {
        Ok(()) => Ok(Ok(())),
        Err(Broken::Writing(error)) => Ok(Err(error)),
        Err(Broken::Reading(error)) => Err(error),
    };
    let (there, back) = tokio::try_join!(async { sort(there.await) }, async { sort(back.await) })?;
    there.and(back)
}

async fn copy(
    mut from: impl AsyncRead + Unpin,
    mut to: impl AsyncWrite + Unpin,
) -> Result<(), Broken> {
    let mut buffer = Vec::with_capacity(SMALLEST_BUFFER);
    while pass_on(&mut from, &mut to, &mut buffer).await? > 0 {}
    Ok(())
}

async fn copy_socket(mut from: ReadHalf<'_>, mut to: WriteHalf<'_>) -> Result<(), Broken> {
    let mut buffer = Vec::with_capacity(SMALLEST_BUFFER);
    loop {
        match pass_on(&mut from, &mut to, &mut buffer).await? {
            0 => return Ok(()),
            #[cfg(target_os = "linux")]
            super::splice::BULK_READ.. => {
                super::splice::while_busy(from.as_ref(), to.as_ref()).await?;
            }
            _ => {}
        }
    }
}

/// Passes on what one read gives, be it the end of the stream, and returns its length.
/// The buffer grows only under bulk data, so that quiet connections stay cheap.
async fn pass_on(
    from: &mut (impl AsyncRead + Unpin),
    to: &mut (impl AsyncWrite + Unpin),
    buffer: &mut Vec<u8>,
) -> Result<usize, Broken> {
    buffer.clear();
    let length = from.read_buf(buffer).await.map_err(Broken::Reading)?;
    if length == 0 {
        // This fails only if the peer has closed already.
        let _ = to.shutdown().await;
        return Ok(0);
    }
    to.write_all(buffer).await.map_err(Broken::Writing)?;
    to.flush().await.map_err(Broken::Writing)?;
    if length == buffer.capacity() && length < LARGEST_BUFFER {
        *buffer = Vec::with_capacity(length * 4);
    }
    Ok(length)
}
