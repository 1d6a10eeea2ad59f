//! An engine in memory, which takes the place of the socket in unit tests.
//!
//! An object exists if its name holds `mine` or `theirs`, and its id is its name after `id-`.

use std::cell::RefCell;
use std::io;
use std::path::Path;

use amber_links::http_server;
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use percent_encoding::percent_decode_str;
use serde_json::json;
use tokio::io::{DuplexStream, duplex};

use super::owner::{COMPONENT, PROJECT};

/// In the description of each object that is someone else's.
pub(super) const OTHER_OWNER: &str = "/stranger";

thread_local! {
    /// Every request but those that only ask for an object's description.
    pub(super) static RECEIVED: RefCell<Vec<Request<Bytes>>> = RefCell::default();
}

pub(super) struct UnixStream;

impl UnixStream {
    pub async fn connect(_: &Path) -> io::Result<DuplexStream> {
        let (near, far) = duplex(1 << 16);
        tokio::spawn(http_server().serve_connection(TokioIo::new(far), service_fn(answer)));
        Ok(near)
    }
}

/// Decoded first and split afterwards, as the engine does it.
pub(super) fn segments<B>(request: &Request<B>) -> Vec<String> {
    let path = percent_decode_str(request.uri().path()).decode_utf8_lossy();
    let is_version = |segment: &str| {
        let number = segment.strip_prefix('v');
        number.is_some_and(|number| !number.contains(char::is_alphabetic))
    };
    let mut segments = path.split('/').skip(1).peekable();
    segments.next_if(|first| is_version(first));
    segments.map(str::to_owned).collect()
}

async fn answer(request: Request<Incoming>) -> hyper::Result<Response<Full<Bytes>>> {
    let path = segments(&request);
    if request.method() == Method::GET
        && let ["containers" | "exec", name, "json"] | ["networks" | "volumes", name] =
            Vec::from_iter(path.iter().map(String::as_str))[..]
    {
        return Ok(describe(name));
    }
    let (head, body) = request.into_parts();
    let request = Request::from_parts(head, body.collect().await?.to_bytes());
    RECEIVED.with_borrow_mut(|received| received.push(request));
    Ok(Response::default())
}

fn describe(name: &str) -> Response<Full<Bytes>> {
    let mut response = Response::default();
    let component = match name {
        _ if name.contains("mine") => "/a",
        _ if name.contains("theirs") => OTHER_OWNER,
        _ => {
            *response.status_mut() = StatusCode::NOT_FOUND;
            return response;
        }
    };
    let (id, labels) = (
        format!("id-{name}"),
        json!({ COMPONENT: component, PROJECT: "p" }),
    );
    let description = json!({
        "Id": id, "ID": id, "Name": id, "ContainerID": id,
        "Labels": labels, "Config": { "Labels": labels },
    });
    Response::new(description.to_string().into())
}
