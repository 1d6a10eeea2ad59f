//! One caller's connection, and what its calls need to tell it.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use amber_control::lock;
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf, split};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};

use crate::tcp::copy_both_ways;
use crate::wiring::{Wiring, WiringReceiver};

/// A caller that has only finished sending, as `nc` does, looks just like one that has left.
/// It gets its reply as long as that is never silent for longer than this.
const HALF_CLOSE_GRACE: Duration = Duration::from_secs(1);

pub(super) struct Caller {
    /// The link's address, as this caller reached it.
    pub reached_at: SocketAddr,
    has_called: AtomicBool,
    is_calling: AtomicBool,
    was_upgraded: AtomicBool,
    was_cut_short: AtomicBool,
    tunnel: Mutex<Option<Tunnel>>,
}

/// The two ends of an upgraded connection.
pub(super) struct Tunnel {
    pub caller: OnUpgrade,
    pub provider: OnUpgrade,
    pub wirings: WiringReceiver,
    pub wiring: Arc<Wiring>,
}

impl Caller {
    pub fn new(reached_at: SocketAddr) -> Arc<Self> {
        Arc::new(Self {
            reached_at,
            has_called: AtomicBool::new(false),
            is_calling: AtomicBool::new(false),
            was_upgraded: AtomicBool::new(false),
            was_cut_short: AtomicBool::new(false),
            tunnel: Mutex::default(),
        })
    }

    pub fn begin_call(self: &Arc<Self>, wirings: WiringReceiver) -> InFlight {
        self.has_called.store(true, Relaxed);
        self.is_calling.store(true, Relaxed);
        let caller = self.clone();
        InFlight { caller, wirings }
    }

    pub fn has_called(&self) -> bool {
        self.has_called.load(Relaxed)
    }

    /// Whether a call or a tunnel is under way.
    pub fn is_busy(&self) -> bool {
        self.is_calling.load(Relaxed) || self.was_upgraded.load(Relaxed)
    }

    /// Ends the connection with a reset, which alone tells an HTTP/1.0 caller that more was due.
    pub fn cut_short(&self) {
        self.was_cut_short.store(true, Relaxed);
    }

    /// Copies bytes, if the last call ended in an upgrade.
    pub async fn run_tunnel(&self) {
        let Some(tunnel) = lock(&self.tunnel).take() else {
            return;
        };
        let Ok((caller, provider)) = tokio::try_join!(tunnel.caller, tunnel.provider) else {
            return;
        };
        tokio::select! {
            _ = copy_both_ways(split(TokioIo::new(caller)), split(TokioIo::new(provider))) => {}
            _ = tunnel.wirings.switched_from(&tunnel.wiring) => {}
        }
    }
}

/// Lasts from a request's head to its reply's last byte.
pub(super) struct InFlight {
    caller: Arc<Caller>,
    pub wirings: WiringReceiver,
}

impl InFlight {
    pub fn caller(&self) -> &Caller {
        &self.caller
    }

    pub fn continue_as(&self, tunnel: Tunnel) {
        self.caller.was_upgraded.store(true, Relaxed);
        *lock(&self.caller.tunnel) = Some(tunnel);
    }

    pub fn cut_short(&self) {
        self.caller.cut_short();
    }
}

impl Drop for InFlight {
    fn drop(&mut self) {
        self.caller.is_calling.store(false, Relaxed);
    }
}

/// It has no vectored writes, so hyper copies a reply into one buffer. For all but bulk data that
/// is cheaper, since `send` passes by the kernel's file layer and `writev` does not.
pub(super) struct CallerStream {
    stream: TcpStream,
    caller: Arc<Caller>,
    grace: Option<Pin<Box<Sleep>>>,
}

impl CallerStream {
    pub fn new(stream: TcpStream, caller: Arc<Caller>) -> Self {
        Self {
            stream,
            caller,
            grace: None,
        }
    }
}

impl AsyncRead for CallerStream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let room = buffer.remaining();
        ready!(Pin::new(&mut self.stream).poll_read(cx, buffer))?;
        if buffer.remaining() == room && self.caller.is_calling.load(Relaxed) {
            let grace = (self.grace).get_or_insert_with(|| Box::pin(sleep(HALF_CLOSE_GRACE)));
            ready!(grace.as_mut().poll(cx));
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for CallerStream {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = ready!(Pin::new(&mut self.stream).poll_write(cx, bytes));
        if self.grace.take().is_some() {
            // The reader starts the grace again, or sees that the call is over.
            cx.waker().wake_by_ref();
        }
        Poll::Ready(written)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}

impl Drop for CallerStream {
    fn drop(&mut self) {
        if self.caller.was_cut_short.load(Relaxed) {
            let _ = self.stream.set_zero_linger();
        }
    }
}
