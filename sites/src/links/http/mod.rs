//! Links that speak HTTP.

mod body;
mod call;
mod caller;
mod failure;
mod headers;
mod pool;

use std::convert::Infallible;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

use super::wiring::Line;
use caller::{Caller, CallerStream};
pub(super) use headers::Introduction;
pub(super) use pool::Pool;

const LARGEST_HEAD: usize = 64 << 10;
/// What one side of a connection may hold while the other is slow.
const LARGEST_BUFFER: usize = 128 << 10;

pub(super) async fn serve(stream: TcpStream, line: Line) {
    let caller = Caller::new(line);
    let service = service_fn(|request| {
        let turn = caller.begin_call();
        async { Ok::<_, Infallible>(call::relay(turn, request).await) }
    });
    let stream = TokioIo::new(CallerStream::new(stream, caller.clone()));
    if let Err(error) = server()
        .serve_connection(stream, service)
        .with_upgrades()
        .await
    {
        log::debug!("a caller's connection ended badly: {error}");
    }
    caller.run_tunnel().await;
}

fn server() -> http1::Builder {
    let mut server = http1::Builder::new();
    server
        .auto_date_header(false)
        .max_header_size(LARGEST_HEAD)
        .max_buf_size(LARGEST_BUFFER);
    server
}
