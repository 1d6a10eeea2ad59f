//! The OTLP/HTTP endpoint at which a program hands in its own telemetry.

use async_trait::async_trait;
use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::Incoming;
use hyper::{Method, Request, StatusCode};
use tokio::sync::Semaphore;

use super::http::{decode, encoding, plain_text, typed};
use super::{ApiHandler, Verdict};
use crate::traffic::{PROTOBUF, Recorder, Refusal, Signal, media_type};

const LARGEST_REQUEST: usize = 8 << 20;
/// One for each signal. Further requests wait, unread.
const REQUESTS_AT_ONCE: usize = 3;

/// Each program has its own, so that none can make another wait.
pub(super) struct TelemetryHandler {
    recorder: Recorder,
    permits: Semaphore,
}

#[async_trait]
impl ApiHandler for TelemetryHandler {
    async fn receive(&self, caller: &str, request: Request<Incoming>) -> Verdict {
        let response = match self.forward(caller, request).await {
            // An empty message tells an exporter that everything was accepted.
            Ok(()) => typed(StatusCode::OK, PROTOBUF, Bytes::new()),
            Err(Refusal(status, why)) => plain_text(status, &why),
        };
        Verdict::Answer(response.map(|body| Full::new(body).boxed()))
    }
}

impl TelemetryHandler {
    pub fn new(recorder: Recorder) -> Self {
        let permits = Semaphore::new(REQUESTS_AT_ONCE);
        Self { recorder, permits }
    }

    async fn forward(&self, caller: &str, request: Request<Incoming>) -> Result<(), Refusal> {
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
        let _permit = self.permits.acquire().await;
        let unreadable = || {
            let why = "the body must be plain or gzip, and at most 8 MiB; send smaller batches";
            Refusal::new(StatusCode::BAD_REQUEST, why)
        };
        let body = Limited::new(body, LARGEST_REQUEST).collect().await;
        let body = body.map_err(|_| unreadable())?.to_bytes();
        let body =
            decode(&body, encoding(&head.headers), LARGEST_REQUEST).ok_or_else(unreadable)?;
        self.recorder.pass_on(signal, caller, &body).await
    }
}
