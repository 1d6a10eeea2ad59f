use std::convert::Infallible;

use bytes::Bytes;
use http_body_util::combinators::BoxBody;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::{Response, StatusCode, Uri};
use percent_encoding::percent_decode_str;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::Rejection;

pub const LARGEST_BODY: usize = 2 << 20;
/// A caller that is still sending cannot read its refusal, so this much more is read and dropped.
const LARGEST_DRAINED: usize = 64 << 20;

pub type ApiResponse = Response<BoxBody<Bytes, Infallible>>;
pub type Outcome<T = Value> = Result<T, Rejection>;

/// The decoded names of a path. `/` has one, which is empty.
pub fn segments(uri: &Uri) -> Vec<String> {
    let names = uri.path().split('/').skip(1).map(percent_decode_str);
    names.map(|name| name.decode_utf8_lossy().into()).collect()
}

/// The body as JSON, or `None` if it is empty.
pub async fn read_body(mut body: Incoming) -> Outcome<Option<Value>> {
    let bad = |why: String| Rejection::Plain(StatusCode::BAD_REQUEST, why);
    let (mut bytes, mut size) = (Vec::new(), 0);
    while size <= LARGEST_DRAINED
        && let Some(frame) = body.frame().await
    {
        let frame = frame.map_err(|error| bad(format!("the body broke off: {error}")))?;
        let data = frame.into_data().unwrap_or_default();
        size += data.len();
        if size <= LARGEST_BODY {
            bytes.extend_from_slice(&data);
        }
    }
    if size > LARGEST_BODY {
        let why = "the body is larger than 2 MiB".to_owned();
        return Err(Rejection::Plain(StatusCode::PAYLOAD_TOO_LARGE, why));
    }
    let json = (size > 0).then(|| serde_json::from_slice(&bytes));
    (json.transpose()).map_err(|error| bad(format!("the body is not JSON: {error}")))
}

pub fn shaped<T: DeserializeOwned>(value: Option<Value>) -> Outcome<T> {
    let absent = || Rejection::Plain(StatusCode::BAD_REQUEST, "a JSON body is required".into());
    match value.ok_or_else(absent)? {
        // serde would also read a struct from a list.
        object @ Value::Object(_) => serde_json::from_value(object).map_err(|e| e.to_string()),
        _ => Err("it must be an object".to_owned()),
    }
    .map_err(|why| Rejection::Shape(format!("the request has the wrong shape: {why}")))
}

pub fn json_reply(status: StatusCode, value: &impl Serialize) -> ApiResponse {
    let body = serde_json::to_vec(value).unwrap_or_default();
    typed(status, "application/json", body)
}

pub fn empty(status: StatusCode) -> ApiResponse {
    let mut response = ApiResponse::default();
    *response.status_mut() = status;
    response
}

/// The two APIs differ in the status for a wrong shape.
pub fn respond(outcome: Outcome<ApiResponse>, wrong_shape: StatusCode) -> ApiResponse {
    let plain = |status, why| {
        typed(
            status,
            "text/plain; charset=utf-8",
            format!("amber: {why}\n"),
        )
    };
    outcome.unwrap_or_else(|rejection| match rejection {
        Rejection::Fault(fault) => json_reply(fault.code.status(), &fault),
        Rejection::Shape(why) => plain(wrong_shape, why),
        Rejection::Plain(status, why) => plain(status, why),
    })
}

fn typed(status: StatusCode, media_type: &'static str, body: impl Into<Bytes>) -> ApiResponse {
    let mut response = empty(status).map(|_| Full::new(body.into()).boxed());
    (response.headers_mut()).insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}
