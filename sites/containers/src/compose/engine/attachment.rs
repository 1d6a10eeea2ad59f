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
use crate::http_client::send_once;

/// The engine always has such a sequence. Its usual one, Ctrl-P Ctrl-Q, would hold back Ctrl-P.
const DETACH_KEYS: &str = "ctrl-%5E,ctrl-_,ctrl-%5E,ctrl-@,ctrl-%5E";

pub(in crate::compose) type Attachment = TokioIo<Upgraded>;

impl Engine {
    pub async fn attach(&self, container: &str, with_input: bool) -> io::Result<Attachment> {
        let socket = UnixStream::connect(&self.socket).await?;
        let query =
            format!("stream=1&stdout=1&stderr=1&stdin={with_input}&detachKeys={DETACH_KEYS}");
        let request = Request::post(format!("/containers/{container}/attach?{query}"))
            .header(HOST, "docker")
            .header(CONNECTION, "Upgrade")
            .header(UPGRADE, "tcp")
            .body(Empty::<Bytes>::new());
        let response = send_once(socket, request.map_err(io::Error::other)?);
        let response = response.await.map_err(io::Error::other)?;
        let refusal = format!("the engine answered {}", response.status());
        let upgraded = hyper::upgrade::on(response).await;
        Ok(TokioIo::new(
            upgraded.map_err(|_| io::Error::other(refusal))?,
        ))
    }
}
