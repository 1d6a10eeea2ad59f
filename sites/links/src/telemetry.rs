//! The OTLP/HTTP endpoint at which a program hands in its own telemetry.

use std::convert::Infallible;
use std::sync::Arc;

use bytes::Bytes;
use http_body_util::{BodyExt, Limited};
use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::sync::Semaphore;

use super::http::{Payload, decode, encoding, plain_text, server};
use crate::traffic::{PROTOBUF, Recorder, Refusal, Signal, media_type};

const LARGEST_REQUEST: usize = 8 << 20;
/// One for each signal. Further requests wait, unread.
const REQUESTS_AT_ONCE: usize = 3;

pub(super) struct Receiver {
    recorder: Recorder,
    moniker: String,
    turns: Semaphore,
}

impl Receiver {
    pub fn new(recorder: Recorder, moniker: &str) -> Arc<Self> {
        Arc::new(Self {
            recorder,
            moniker: moniker.to_owned(),
            turns: Semaphore::new(REQUESTS_AT_ONCE),
        })
    }

    pub async fn serve(self: Arc<Self>, stream: TcpStream) {
        let service = service_fn(|request| async {
            Ok::<_, Infallible>(match self.receive(request).await {
                Ok(()) => accepted(),
                Err(Refusal(status, why)) => plain_text(status, &why),
            })
        });
        if let Err(error) = server()
            .serve_connection(TokioIo::new(stream), service)
            .await
        {
            tracing::debug!("a telemetry connection ended badly: {error}");
        }
    }

    async fn receive(&self, request: Request<Incoming>) -> Result<(), Refusal> {
        let (head, body) = request.into_parts();
        let signal = Signal::at(head.uri.path()).filter(|_| head.method == Method::POST);
        let signal = signal.ok_or_else(|| {
            Refusal::new(
                StatusCode::NOT_FOUND,
                "POST to /v1/traces, /v1/logs or /v1/metrics",
            )
        })?;
        if !media_type(&head.headers).eq_ignore_ascii_case(PROTOBUF) {
            let why = "only protobuf is taken; use the http/protobuf exporter";
            return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, why));
        }
        let _turn = self.turns.acquire().await;
        let unreadable = || {
            let why = "the body must be plain or gzip, and at most 8 MiB; send smaller batches";
            Refusal::new(StatusCode::BAD_REQUEST, why)
        };
        let body = Limited::new(body, LARGEST_REQUEST).collect().await;
        let body = body.map_err(|_| unreadable())?.to_bytes();
        let body =
            decode(&body, encoding(&head.headers), LARGEST_REQUEST).ok_or_else(unreadable)?;
        self.recorder.pass_on(signal, &self.moniker, &body).await
    }
}

/// An empty message is OTLP's "all taken".
fn accepted() -> Response<Payload> {
    let mut response = Response::new(Payload::Whole(Bytes::new()));
    (response.headers_mut()).insert(CONTENT_TYPE, HeaderValue::from_static(PROTOBUF));
    response
}
