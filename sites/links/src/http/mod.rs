//! Links that speak HTTP.

mod api;
mod body;
mod caller;
mod encoding;
mod failure;
mod headers;
mod pool;
mod steps;

use std::convert::Infallible;
use std::pin::pin;
use std::time::Duration;

use hyper::StatusCode;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::wiring::WiringReceiver;
use crate::traffic::Recorder;
pub(super) use api::serve_api;
pub(super) use body::{Outbound, Payload, next_piece};
use caller::{Caller, CallerStream};
pub(super) use encoding::{decode, encoding};
pub(super) use failure::{Failure, plain_text, typed};
pub(super) use headers::{CallerHeaders, header_text, remove_where, route_id};
pub(super) use pool::{Attempt, Pool, ProviderReply, copy_for_retry, with_head_of};
pub(super) use steps::addresses::LOCAL_HOSTS;

const LARGEST_HEAD: usize = 64 << 10;
/// What one side of a connection may hold while the other is slow.
const LARGEST_BUFFER: usize = 128 << 10;
const SLOW_HEAD: Duration = Duration::from_secs(3);

pub(super) async fn serve(stream: TcpStream, wirings: WiringReceiver, recorder: &Recorder) {
    let Ok(reached_at) = stream.local_addr() else {
        return;
    };
    // A browser connects ahead of need, so a caller can stall only once it has begun.
    let _ = stream.readable().await;
    let caller = Caller::new(reached_at);
    let service = service_fn(|request| {
        let in_flight = caller.begin_call(wirings.clone());
        async { Ok::<_, Infallible>(steps::relay(in_flight, request).await) }
    });
    let stream = TokioIo::new(CallerStream::new(stream, caller.clone()));
    let connection = server().serve_connection(stream, service).with_upgrades();
    // A request that is never complete is not recorded, so warn of it.
    let warn_if_stalled = || {
        if !caller.has_called() {
            recorder.warn_once(format!(
                "a caller has stalled in its headers, on `{}`; they must end with an empty line",
                wirings.current().route.edge()
            ));
        }
    };
    if let Err(error) = warn_if_slow(connection, SLOW_HEAD, warn_if_stalled).await {
        tracing::debug!("a caller's connection ended badly: {error}");
        if error.is_parse_too_large() {
            recorder.warn_once(format!(
                "refused a call whose headers are too large, on `{}`; send at most {} KiB, in 100 headers",
                wirings.current().route.edge(),
                LARGEST_HEAD >> 10
            ));
        }
    }
    caller.run_tunnel().await;
}

/// Calls `warn` if `work` has not ended `after` that long, and goes on waiting for it.
async fn warn_if_slow<F: Future>(work: F, after: Duration, warn: impl FnOnce()) -> F::Output {
    let mut work = pin!(work);
    if let Ok(outcome) = timeout(after, &mut work).await {
        return outcome;
    }
    warn();
    work.await
}

/// Answers one request with 502, when the process that serves the link cannot be reached.
pub(crate) async fn refuse_request(stream: TcpStream, why: &str) {
    let refuse = |request: hyper::Request<_>| async move {
        let request = request.map(|body| Outbound {
            tap: None,
            payload: Payload::Streamed(body),
        });
        let failure = Failure::new(StatusCode::BAD_GATEWAY, why).with_unsent(request);
        Ok::<_, Infallible>(failure.into_response(why).await)
    };
    let mut server = server();
    let connection =
        (server.keep_alive(false)).serve_connection(TokioIo::new(stream), service_fn(refuse));
    if let Err(error) = connection.await {
        tracing::debug!("a caller's connection ended badly: {error}");
    }
}

pub fn server() -> http1::Builder {
    let mut server = http1::Builder::new();
    server
        .auto_date_header(false)
        .max_header_size(LARGEST_HEAD)
        .max_buf_size(LARGEST_BUFFER);
    server
}
