//! Moves bulk data from socket to socket through a pipe, which hands pages on without copying them.

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::AsFd;
use std::time::Duration;

use nix::fcntl::{FcntlArg, SpliceFFlags, fcntl, splice};
use tokio::io::Interest;
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::copy::Broken;

/// A read of this size shows that the data is bulk.
pub(super) const BULK_READ: usize = 64 << 10;
const PIPE_SIZE: usize = 1 << 20;
const QUIET_AFTER: Duration = Duration::from_millis(200);

/// All of a user's pipes count against one allowance, usually 64 MiB, past which the kernel makes
/// every new one tiny. So links take a small part of it, and only while they are busy.
static PIPES: Semaphore = Semaphore::const_new(8);

/// Returns once `from` has ended or gone quiet, or at once if no pipe is to be had.
/// All that was read has then been written.
pub(super) async fn while_busy(from: &TcpStream, to: &TcpStream) -> Result<(), Broken> {
    let Ok(_permit) = PIPES.try_acquire() else {
        return Ok(());
    };
    let Ok((pipe_reader, pipe_writer)) = large_pipe() else {
        return Ok(());
    };
    loop {
        // The pipe is empty here, so only the socket can be what is not ready.
        let fill = from.async_io(Interest::READABLE, || {
            splice_some(from, &pipe_writer, PIPE_SIZE)
        });
        let filled = timeout(QUIET_AFTER, fill).await.unwrap_or(Ok(0));
        let mut left = filled.map_err(Broken::Reading)?;
        if left == 0 {
            return Ok(());
        }
        while left > 0 {
            let drain = to.async_io(Interest::WRITABLE, || splice_some(&pipe_reader, to, left));
            left -= drain.await.map_err(Broken::Writing)?;
        }
    }
}

fn large_pipe() -> io::Result<(PipeReader, PipeWriter)> {
    let (pipe_reader, pipe_writer) = io::pipe()?;
    fcntl(&pipe_writer, FcntlArg::F_SETPIPE_SZ(PIPE_SIZE as i32))?;
    Ok((pipe_reader, pipe_writer))
}

fn splice_some(from: impl AsFd, to: impl AsFd, most: usize) -> io::Result<usize> {
    let flags = SpliceFFlags::SPLICE_F_NONBLOCK;
    Ok(splice(from, None, to, None, most, flags)?)
}
