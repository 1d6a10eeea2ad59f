//! Kept-alive HTTP/1.1 connections to one endpoint.
//!
//! A server may close an idle connection just as a request is written to it, and nobody can then
//! tell whether it was acted on. A request that changes nothing is simply sent again. Any other
//! gets a used connection only from a server that has been seen to leave one open for longer than
//! the pool would.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use amber_control::lock;
use bytes::Bytes;
use hyper::body::{Body, Incoming};
use hyper::client::conn::http1::{Builder, SendRequest};
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::{Instant, sleep};
use tokio_util::task::AbortOnDropHandle;

use super::body::Outbound;
use super::failure::Failure;
use super::{LARGEST_BUFFER, LARGEST_HEAD};

/// Shorter than the keep-alive time of common servers, of which gunicorn's 2 s is the least.
const LONGEST_IDLE: Duration = Duration::from_secs(1);

const MOST_IDLE: usize = 256;

#[derive(Clone, Default)]
pub(crate) struct Pool(Arc<Mutex<Idle>>);

#[derive(Default)]
struct Idle {
    /// Oldest first, each with the time of its last reply.
    connections: Vec<(Instant, Connection)>,
    is_swept: bool,
    /// A connection has lasted for all of `LONGEST_IDLE`.
    server_keeps_alive: bool,
}

/// Dropping it closes the connection.
struct Connection {
    sender: SendRequest<Outbound>,
    task: AbortOnDropHandle<()>,
}

pub struct ProviderReply {
    pub response: Response<Incoming>,
    pub lease: Option<Lease>,
}

pub(crate) enum Attempt {
    Made(Result<ProviderReply, Failure>),
    /// The request needs a new connection.
    Unsent(Request<Outbound>),
}

impl Pool {
    pub async fn send_on_idle(&self, mut request: Request<Outbound>) -> Attempt {
        while let Some(mut connection) = self.take_idle(is_repeatable(&request)) {
            let retry = copy_for_retry(&request);

            let mut error = match connection.sender.try_send_request(request).await {
                Ok(response) => return Attempt::Made(Ok(self.answer(response, connection))),
                Err(error) => error,
            };
            request = match (error.take_message(), retry) {
                (Some(unsent), _) => unsent,
                (None, Some(retry)) if !error.error().is_parse() => return Attempt::Unsent(retry),
                _ => return Attempt::Made(Err(Failure::unanswered(error.error()))),
            };
        }
        Attempt::Unsent(request)
    }

    pub async fn send_on_new(
        &self,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
        request: Request<Outbound>,
    ) -> Result<ProviderReply, Failure> {
        let mut builder = Builder::new();
        builder
            // For the reason given at `CallerStream`.
            .writev(false)
            .max_header_size(LARGEST_HEAD)
            .max_buf_size(LARGEST_BUFFER);
        let sent = async {
            let (mut sender, driver) = builder.handshake(TokioIo::new(stream)).await?;
            let response = sender.send_request(request);
            // Its errors also reach the request or body that they concern.
            let task = tokio::spawn(async { drop(driver.with_upgrades().await) });
            let task = AbortOnDropHandle::new(task);
            Ok(self.answer(response.await?, Connection { sender, task }))
        };
        (sent.await).map_err(|error: hyper::Error| Failure::unanswered(&error))
    }

    fn answer(&self, response: Response<Incoming>, connection: Connection) -> ProviderReply {
        let pool = Arc::downgrade(&self.0);
        let lease = Some(Lease { pool, connection });
        ProviderReply { response, lease }
    }

    fn take_idle(&self, is_repeatable: bool) -> Option<Connection> {
        let mut idle = lock(&self.0);
        let may_reuse = is_repeatable || idle.server_keeps_alive;
        let connections = &mut idle.connections;
        let is_ready = |(_, connection): &(Instant, Connection)| connection.sender.is_ready();
        let newest = connections.iter().rposition(is_ready)?;
        if may_reuse {
            let is_fresh = connections[newest].0.elapsed() < LONGEST_IDLE;
            return is_fresh.then(|| connections.remove(newest).1);
        }
        // Close it to make room, but keep one that can show whether the server keeps it alive.
        if connections[..newest].iter().any(is_ready) {
            connections.remove(newest);
        }
        None
    }
}

fn is_repeatable(request: &Request<Outbound>) -> bool {
    request.method().is_safe() && request.body().is_end_stream()
}

/// A copy to send if the connection turns out to be closed, of a request that changes nothing.
pub(crate) fn copy_for_retry(request: &Request<Outbound>) -> Option<Request<Outbound>> {
    is_repeatable(request).then(|| with_head_of(request, Outbound::whole(Bytes::new())))
}

pub(crate) fn with_head_of<A, B>(request: &Request<A>, body: B) -> Request<B> {
    let mut copy = Request::new(body);
    *copy.method_mut() = request.method().clone();
    *copy.uri_mut() = request.uri().clone();
    *copy.headers_mut() = request.headers().clone();
    copy
}

/// A connection in use. Dropping it, as when the caller leaves, closes the connection.
pub(crate) struct Lease {
    pool: Weak<Mutex<Idle>>,
    connection: Connection,
}

impl Lease {
    /// Call it once the reply has been read to its end.
    pub fn release(self) {
        let Self { pool, connection } = self;
        let Some(shared) = pool.upgrade().filter(|_| !connection.sender.is_closed()) else {
            return connection.let_finish();
        };
        let mut idle = lock(&shared);
        if idle.connections.len() == MOST_IDLE {
            idle.connections.remove(0).1.let_finish();
        }
        idle.connections.push((Instant::now(), connection));
        if !std::mem::replace(&mut idle.is_swept, true) {
            tokio::spawn(sweep(pool));
        }
    }

    /// Leaves the connection to whoever awaits its upgrade.
    pub fn detach(self) {
        self.connection.let_finish();
    }
}

impl Connection {
    /// With its sender gone, it closes once it has nothing to do. A server may reply before it
    /// has read the request's body, which is then still being sent.
    fn let_finish(self) {
        drop(self.task.detach());
    }
}

/// Closes old connections, which would block a server that takes one at a time. It ends with
/// the last of them, so that a quiet run has no timers.
async fn sweep(pool: Weak<Mutex<Idle>>) {
    loop {
        sleep(LONGEST_IDLE / 4).await;
        let Some(pool) = pool.upgrade() else { return };
        let mut idle = lock(&pool);
        let is_spent = |(since, connection): &mut (Instant, Connection)| {
            since.elapsed() >= LONGEST_IDLE || connection.sender.is_closed()
        };
        let spent: Vec<_> = idle.connections.extract_if(.., is_spent).collect();
        for (_, connection) in spent {
            idle.server_keeps_alive |= connection.sender.is_ready();
            connection.let_finish();
        }
        if idle.connections.is_empty() {
            idle.is_swept = false;
            return;
        }
    }
}
