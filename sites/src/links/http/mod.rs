//! Links that speak HTTP.

mod body;
mod call;
mod caller;
mod encoding;
mod failure;
mod headers;
mod pool;
mod reception;

use std::convert::Infallible;

use hyper::StatusCode;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

use super::wiring::Line;
use crate::traffic::Recorder;
pub(super) use body::{Outbound, Payload, next_piece};
use caller::{Caller, CallerStream};
pub(super) use encoding::{decode, encoding};
pub(super) use failure::{Failure, plain_text};
pub(super) use headers::{Introduction, header_text, remove_where, route_id};
pub(super) use pool::{Answer, Attempt, Pool, spare_of, with_head_of};
pub(super) use reception::serve_desk;

const LARGEST_HEAD: usize = 64 << 10;
/// What one side of a connection may hold while the other is slow.
const LARGEST_BUFFER: usize = 128 << 10;

pub(super) async fn serve(stream: TcpStream, line: Line, recorder: &Recorder) {
    let Ok(reached_at) = stream.local_addr() else {
        return;
    };
    let caller = Caller::new(reached_at);
    let service = service_fn(|request| {
        let turn = caller.begin_call(line.clone());
        async { Ok::<_, Infallible>(call::relay(turn, request).await) }
    });
    let stream = TokioIo::new(CallerStream::new(stream, caller.clone()));
    if let Err(error) = server()
        .serve_connection(stream, service)
        .with_upgrades()
        .await
    {
        log::debug!("a caller's connection ended badly: {error}");
        // It never became a call, so the traffic does not show it.
        if error.is_parse_too_large() {
            recorder.warn_once(format!(
                "refused a call whose headers are too large, on `{}`; send at most {} KiB, in 100 headers",
                line.wiring().route.edge(),
                LARGEST_HEAD >> 10
            ));
        }
    }
    caller.run_tunnel().await;
}

/// Answers one request with 502, for a link whose work is done somewhere out of reach.
pub(crate) async fn turn_away(stream: TcpStream, why: &str) {
    let refuse = |request: hyper::Request<_>| async move {
        let request = request.map(|body| Outbound {
            tap: None,
            payload: Payload::Streamed(body),
        });
        let failure = Failure::new(StatusCode::BAD_GATEWAY, why).leaving(request);
        Ok::<_, Infallible>(failure.into_response(why).await)
    };
    let mut server = server();
    let connection =
        (server.keep_alive(false)).serve_connection(TokioIo::new(stream), service_fn(refuse));
    if let Err(error) = connection.await {
        log::debug!("a caller's connection ended badly: {error}");
    }
}

pub(crate) fn server() -> http1::Builder {
    let mut server = http1::Builder::new();
    server
        .auto_date_header(false)
        .max_header_size(LARGEST_HEAD)
        .max_buf_size(LARGEST_BUFFER);
    server
}
