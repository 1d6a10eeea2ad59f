//! HTTP/1.1 to an engine or a cluster, with one request on each connection.

use std::error::Error;

use hyper::body::{Body, Incoming};
use hyper::client::conn::http1;
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;

/// The connection ends when the response, or the wait for it, is dropped. It can be upgraded.
pub(crate) async fn send_once<B>(
    stream: impl amber_links::Stream,
    request: Request<B>,
) -> hyper::Result<Response<Incoming>>
where
    B: Body<Data: Send, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
{
    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection.with_upgrades());
    sender.send_request(request).await
}
