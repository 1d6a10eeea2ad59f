//! An answer that takes the place of forwarding a request.

use std::fmt;

use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{Response, StatusCode};
use serde_json::{Value, json};

#[derive(Debug)]
pub(super) struct Refusal {
    pub status: StatusCode,
    message: String,
}

impl Refusal {
    pub fn new(status: StatusCode, why: impl fmt::Display) -> Self {
        let message = format!("amber: {why}");
        Self { status, message }
    }

    pub fn malformed(why: impl fmt::Display) -> Self {
        Self::new(StatusCode::BAD_REQUEST, why)
    }

    pub fn forbidden(why: impl fmt::Display) -> Self {
        Self::new(StatusCode::FORBIDDEN, why)
    }

    /// The engine's own, word for word, since clients match on its text.
    pub fn of_engine(status: StatusCode, body: &Value) -> Self {
        let message = body["message"]
            .as_str()
            .unwrap_or(status.as_str())
            .to_owned();
        Self { status, message }
    }

    pub fn into_response(self) -> Response<Full<Bytes>> {
        let mut response =
            Response::new(format!("{}\n", json!({ "message": self.message })).into());
        *response.status_mut() = self.status;
        (response.headers_mut()).insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
        response
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message.trim_start_matches("amber: "))
    }
}
