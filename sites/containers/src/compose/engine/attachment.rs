//! The bytes of a container's terminal.
//!
//! bollard's own attachment guesses at framing, and stalls on output that starts with a low byte.

use std::io;

use bytes::Bytes;
use http_body_util::Empty;
use hyper::Request;
use hyper::header::{CONNECTION, HOST, UPGRADE};
use hyper::upgrade::Upgraded;
use hyper_util::rt::TokioIo;
use tokio::net::UnixStream;

use super::Engine;

/// The engine always has such a sequence. Its usual one, Ctrl-P Ctrl-Q, would hold back Ctrl-P.
const DETACH_KEYS: &str = "ctrl-%5E,ctrl-_,ctrl-%5E,ctrl-@,ctrl-%5E";

pub(in crate::compose) type Attachment = TokioIo<Upgraded>;

impl Engine {
    pub async fn attach(&self, container: &str, with_input: bool) -> io::Result<Attachment> {
        let socket = TokioIo::new(UnixStream::connect(&self.socket).await?);
        let handshake = hyper::client::conn::http1::handshake(socket).await;
        let (mut sender, connection) = handshake.map_err(io::Error::other)?;
        tokio::spawn(connection.with_upgrades());
        let query =
            format!("stream=1&stdout=1&stderr=1&stdin={with_input}&detachKeys={DETACH_KEYS}");
        let request = Request::post(format!("/containers/{container}/attach?{query}"))
            .header(HOST, "docker")
            .header(CONNECTION, "Upgrade")
            .header(UPGRADE, "tcp")
            .body(Empty::<Bytes>::new());
        let response = sender.send_request(request.map_err(io::Error::other)?);
        let response = response.await.map_err(io::Error::other)?;
        let refusal = format!("the engine answered {}", response.status());
        let upgraded = hyper::upgrade::on(response).await;
        Ok(TokioIo::new(
            upgraded.map_err(|_| io::Error::other(refusal))?,
        ))
    }
}
