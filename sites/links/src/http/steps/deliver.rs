//! The last step, which sends the request to the link's destination.

use hyper::body::Body;
use hyper::header::{HeaderValue, TRANSFER_ENCODING};
use hyper::{Method, Request, StatusCode};

use super::{Call, Failure, Outbound, Outcome, Payload, Step};
use crate::http::pool::{Attempt, Pool, ProviderReply};
use crate::provider::Admission;
use crate::service;
use crate::traffic::is_event_stream;
use crate::wiring::{Destination, Wiring};

pub(super) struct Deliver;

impl Step for Deliver {
    async fn run(&self, call: &mut Call, request: Request<Outbound>) -> Outcome {
        let is_get = request.method() == Method::GET;
        let reply = send(&call.wiring, call.upstream.admission.as_ref(), request).await?;
        call.upstream.lease = reply.lease;
        if is_get && is_event_stream(reply.response.headers()) {
            // A subscription never ends, so a restart must not wait for it.
            call.upstream.admission = None;
        }
        Ok(reply.response.map(Payload::Streamed))
    }
}

async fn send(
    wiring: &Wiring,
    admission: Option<&Admission>,
    mut request: Request<Outbound>,
) -> Result<ProviderReply, Failure> {
    if request.body().size_hint().exact().is_none() {
        // Otherwise hyper would take a GET of unknown length to have no body.
        (request.headers_mut()).insert(TRANSFER_ENCODING, HeaderValue::from_static("chunked"));
    }
    let failure = match (&wiring.destination, admission) {
        (
            Destination::Program {
                port,
                caller_headers,
                ..
            },
            Some(admission),
        ) if !wiring.is_tcp() => {
            caller_headers.apply(request.headers_mut());
            return send_to_program(admission, *port, request).await;
        }
        (Destination::Program { .. }, _) => Failure::new(
            StatusCode::BAD_GATEWAY,
            "no longer speaks HTTP; connect again",
        ),
        (Destination::External(external), _) => return Box::pin(external.send(request)).await,
        (Destination::Service(Some(service)), _) => {
            // A connection in memory costs too little to be worth keeping.
            let connection = service::connect(service, &wiring.route);
            return Box::pin(Pool::default().send_on_new(connection, request)).await;
        }
        (Destination::Service(None), _) => Failure::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "is not offered in this run",
        ),
        (Destination::Unset, _) => {
            Failure::new(StatusCode::SERVICE_UNAVAILABLE, "was given no URL")
        }
    };
    Err(failure.with_unsent(request))
}

async fn send_to_program(
    admission: &Admission,
    port: u16,
    request: Request<Outbound>,
) -> Result<ProviderReply, Failure> {
    let pool = admission.pool(port);
    let request = match pool.send_on_idle(request).await {
        Attempt::Made(result) => return result,
        Attempt::Unsent(request) => request,
    };
    match admission.dial(port).await {
        // Boxed, since a handshake's state would make every call's future larger.
        Ok(stream) => Box::pin(pool.send_on_new(stream, request)).await,
        Err(error) => Err(Failure::unreachable(&error).with_unsent(request)),
    }
}
