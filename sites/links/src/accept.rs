//! The accept loop of links, companions and the Docker gateway.

use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream, UnixListener, UnixStream};
use tokio::task::JoinSet;
use tokio::time::sleep;

/// Further callers wait in the listener's backlog.
pub(crate) const MOST_CONNECTIONS: usize = 4096;
const ACCEPT_AGAIN_AFTER: Duration = Duration::from_millis(50);

pub trait Listener {
    type Stream;

    fn poll_stream(&self, context: &mut Context) -> Poll<io::Result<Self::Stream>>;

    /// Called when the connection limit is reached.
    fn note_full(&self) {}
}

impl Listener for TcpListener {
    type Stream = TcpStream;

    fn poll_stream(&self, context: &mut Context) -> Poll<io::Result<TcpStream>> {
        self.poll_accept(context).map_ok(|(stream, _)| stream)
    }
}

impl Listener for UnixListener {
    type Stream = UnixStream;

    fn poll_stream(&self, context: &mut Context) -> Poll<io::Result<UnixStream>> {
        self.poll_accept(context).map_ok(|(stream, _)| stream)
    }
}

/// Retries after every error, since the usual one is a temporary lack of descriptors. Dropping it
/// ends the connections too.
pub async fn accept_each<L: Listener, F>(listener: L, serve: impl Fn(L::Stream) -> F)
where
    F: Future<Output = io::Result<()>> + Send + 'static,
{
    let mut connections = JoinSet::new();
    loop {
        let is_full = connections.len() >= MOST_CONNECTIONS;
        if is_full {
            listener.note_full();
        }
        let accepted = poll_fn(|context| listener.poll_stream(context));
        tokio::select! {
            accepted = accepted, if !is_full => match accepted {
                Ok(stream) => drop(connections.spawn(serve(stream))),
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(_) => sleep(ACCEPT_AGAIN_AFTER).await,
            },
            Some(ended) = connections.join_next() => {
                if let Ok(Err(error)) = ended {
                    tracing::debug!("a connection ended badly: {error}");
                }
            }
        }
    }
}
