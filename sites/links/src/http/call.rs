//! One HTTP call, from the caller's request to the provider's reply.

use std::sync::Arc;

use hyper::body::{Body, Incoming};
use hyper::header::{HeaderValue, TRANSFER_ENCODING, UPGRADE};
use hyper::upgrade::OnUpgrade;
use hyper::{Method, Request, Response, StatusCode, Uri, Version};

use super::address::Addresses;
use super::body::{Outbound, Payload, Reply, Upstream};
use super::caller::{InFlight, Tunnel};
use super::failure::Failure;
use super::headers;
use super::pool::{Attempt, Pool, ProviderReply};
use crate::a2a::Translator;
use crate::provider::Admission;
use crate::service;
use crate::traffic::{Tap, is_event_stream};
use crate::wiring::{Destination, Wiring};

struct Call {
    turn: InFlight,
    wiring: Arc<Wiring>,
    tap: Tap,
    upstream: Upstream,
    upgrade: Option<OnUpgrade>,
}

pub(super) async fn relay(turn: InFlight, mut request: Request<Incoming>) -> Response<Reply> {
    let wiring = turn.line.wiring();
    let upgrade = prepare(&mut request);
    let (tap, request_tap) = wiring.meter.begin(&mut request);
    let mut call = Call {
        upgrade,
        tap,
        upstream: Upstream::default(),
        wiring,
        turn,
    };
    let request = request.map(|body| Outbound {
        tap: request_tap,
        payload: Payload::Streamed(body),
    });
    let response = match call.forward(request).await {
        Ok(response) => response,
        Err(failure) => call.refuse(failure).await,
    };
    response.map(|payload| Reply::new(payload, call.tap, call.turn, call.upstream))
}

/// Makes the head fit for the next hop, and takes the caller's end of an upgrade.
fn prepare(request: &mut Request<Incoming>) -> Option<OnUpgrade> {
    *request.version_mut() = Version::HTTP_11;
    if request.uri().authority().is_some() {
        let target = request.uri().path_and_query().cloned();
        *request.uri_mut() = target.map(Uri::from).unwrap_or_default();
    }
    let upgrade = request.extensions_mut().remove::<OnUpgrade>();

    let headers = request.headers_mut();
    let protocol = headers::requested_upgrade(headers);
    headers::remove_hop_by_hop(headers);
    headers.remove(UPGRADE);

    let (upgrade, protocol) = upgrade.zip(protocol)?;
    headers::set_upgrade(headers, protocol);
    Some(upgrade)
}

impl Call {
    async fn forward(
        &mut self,
        mut request: Request<Outbound>,
    ) -> Result<Response<Payload>, Failure> {
        if request.method() == Method::CONNECT {
            let predicate = "takes no CONNECT; use the slot's URL directly, not as a proxy";
            return Err(Failure::new(StatusCode::NOT_IMPLEMENTED, predicate));
        }
        self.upstream.admission = match self.turn.line.admit(&mut self.wiring).await {
            Ok(admission) => admission,
            Err(why) => return Err(Failure::new(StatusCode::BAD_GATEWAY, why).leaving(request)),
        };
        let (wiring, reached_at) = (&self.wiring, self.turn.caller().reached_at);
        let path = request.uri().path();
        let translator = Translator::new(wiring, reached_at, path);
        if let Some(translator) = &translator {
            request = Box::pin(translator.request(request)).await.map_err(|_| {
                Failure::new(
                    StatusCode::BAD_REQUEST,
                    "was not called, since the request broke off",
                )
            })?;
            request = translator.redeem_in_request(request)?;
        }
        let addresses = Addresses::new(wiring, request.headers(), reached_at);
        if let Some(addresses) = &addresses {
            addresses.translate_request(request.headers_mut());
        }
        let is_get = request.method() == Method::GET;
        let admission = self.upstream.admission.as_ref();
        let ProviderReply {
            mut response,
            lease,
        } = send(&self.wiring, admission, request).await?;
        if let Some(addresses) = &addresses {
            addresses.translate_reply(response.headers_mut());
        }
        self.upstream.lease = lease;
        if is_get && is_event_stream(response.headers()) {
            // A subscription never ends, so a restart would wait for it in vain.
            self.upstream.admission = None;
        }
        self.adopt(&mut response)?;
        let mut response = response.map(Payload::Streamed);
        if let Some(translator) = &translator {
            let translated = Box::pin(translator.response(response)).await;
            response = translated.map_err(|error| Failure::unanswered(&error))?;
            response = translator.redeem_in_response(response)?;
        }
        self.tap.responded(response.status(), response.headers());
        Ok(response)
    }

    /// Makes the provider's reply fit for the caller's connection.
    fn adopt(&mut self, response: &mut Response<Incoming>) -> Result<(), Failure> {
        *response.version_mut() = Version::HTTP_11;
        let protocol = response.headers().get(UPGRADE).cloned();
        headers::remove_hop_by_hop(response.headers_mut());
        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            return Ok(());
        }
        let (caller, protocol) = self.upgrade.take().zip(protocol).ok_or_else(|| {
            Failure::new(
                StatusCode::BAD_GATEWAY,
                "switched to a protocol nobody asked for",
            )
        })?;
        headers::set_upgrade(response.headers_mut(), protocol);
        if let Some(lease) = self.upstream.lease.take() {
            lease.hand_over();
        }
        self.turn.continue_as(Tunnel {
            caller,
            provider: hyper::upgrade::on(response),
            line: self.turn.line.clone(),
            wiring: self.wiring.clone(),
        });
        Ok(())
    }

    async fn refuse(&mut self, failure: Failure) -> Response<Payload> {
        self.upstream = Upstream::default();
        let description = format!("{} {failure}", self.wiring.meter.provider());
        let response = failure.into_response(&description).await;
        self.tap.refuse(response.status(), &description);
        response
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
    Err(failure.leaving(request))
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
        Err(error) => Err(Failure::unreachable(&error).leaving(request)),
    }
}
