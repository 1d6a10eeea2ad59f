//! The steps of an HTTP call, each in a file of its own.
//!
//! A step wraps the next one. It may change the request, answer in the provider's place, or change
//! the reply. The list is fixed at compile time, so a step costs no allocation.

mod a2a;
pub(super) mod addresses;
mod admit;
mod deliver;
mod hop_by_hop;
mod record;

use std::sync::Arc;

use hyper::body::Incoming;
use hyper::upgrade::OnUpgrade;
use hyper::{Request, Response};
use tracing::{Instrument, debug_span};

use super::body::{Outbound, Payload, Reply, Upstream};
use super::caller::InFlight;
use super::failure::Failure;
use crate::wiring::Wiring;
use a2a::TranslateA2a;
use addresses::TranslateAddresses;
use admit::Admit;
use deliver::Deliver;
use hop_by_hop::HopByHop;
use record::Record;

type Outcome = Result<Response<Payload>, Failure>;

trait Step: Sync {
    fn run(
        &self,
        call: &mut Call,
        request: Request<Outbound>,
    ) -> impl Future<Output = Outcome> + Send;
}

/// What the steps of one call share.
struct Call {
    in_flight: InFlight,
    /// [`Admit`] replaces it if the link is switched while the call waits.
    wiring: Arc<Wiring>,
    upstream: Upstream,
    /// The caller's end of the upgrade that it asked for.
    upgrade: Option<OnUpgrade>,
}

pub(super) async fn relay(in_flight: InFlight, mut request: Request<Incoming>) -> Response<Reply> {
    let call = Call {
        wiring: in_flight.wirings.current(),
        upstream: Upstream::default(),
        upgrade: hop_by_hop::prepare(&mut request),
        in_flight,
    };
    // The target is left out, since it may hold a secret.
    let span = debug_span!("call", edge = %call.wiring.route.edge(), method = %request.method());
    let steps = Record(Admit(TranslateA2a(TranslateAddresses(HopByHop(Deliver)))));
    steps.run(call, request).instrument(span).await
}
