//! Calls that a link has to answer itself.

use std::error::Error;
use std::fmt;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::header::{CONTENT_TYPE, EXPECT, HeaderValue};
use hyper::{Request, Response, StatusCode};

use super::body::{Outbound, Payload};
use crate::RefError;

/// How long the body of a refused request is read, to keep the caller's connection usable.
const DISCARD_FOR: Duration = Duration::from_millis(250);

pub struct Failure {
    status: StatusCode,
    /// Completes a sentence that starts with the provider's name.
    predicate: String,
    unsent: Option<Box<Request<Outbound>>>,
    /// The caller gets this instead of the sentence.
    json: Option<String>,
}

impl Failure {
    pub fn new(status: StatusCode, predicate: impl ToString) -> Self {
        Self {
            status,
            predicate: predicate.to_string(),
            unsent: None,
            json: None,
        }
    }

    pub fn unreachable(error: &dyn Error) -> Self {
        let predicate = format!("cannot be reached: {}", root_cause(error));
        Self::new(StatusCode::BAD_GATEWAY, predicate)
    }

    pub fn unanswered(error: &dyn Error) -> Self {
        let predicate = format!("did not answer: {}", root_cause(error));
        Self::new(StatusCode::BAD_GATEWAY, predicate)
    }

    pub fn with_unsent(mut self, unsent: Request<Outbound>) -> Self {
        self.unsent = Some(Box::new(unsent));
        self
    }

    pub(super) async fn into_response(self, description: &str) -> Response<Payload> {
        if let Some(request) = self.unsent.filter(|r| !r.headers().contains_key(EXPECT)) {
            let mut body = request.into_body();
            let discard = async { while let Some(Ok(_)) = body.frame().await {} };
            let _ = tokio::time::timeout(DISCARD_FOR, discard).await;
        }
        let response = match self.json {
            Some(json) => typed(self.status, "application/json", json),
            None => plain_text(self.status, description),
        };
        response.map(Payload::Whole)
    }
}

impl From<RefError> for Failure {
    fn from(RefError { status, body, why }: RefError) -> Self {
        let predicate = format!("had a message dropped for a ref in it: {why}");
        Self {
            json: Some(body),
            ..Self::new(status, predicate)
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.predicate.replace(char::is_control, " "))
    }
}

pub(crate) fn plain_text(status: StatusCode, line: &str) -> Response<Bytes> {
    typed(
        status,
        "text/plain; charset=utf-8",
        format!("amber: {line}\n"),
    )
}

pub(crate) fn typed(
    status: StatusCode,
    media_type: &'static str,
    body: impl Into<Bytes>,
) -> Response<Bytes> {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    (response.headers_mut()).insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

pub(super) fn root_cause(mut error: &dyn Error) -> String {
    while let Some(source) = error.source() {
        error = source;
    }
    error.to_string()
}
