//! Holds a call while its provider restarts or is paused, and refuses one that cannot go on.

use hyper::{Method, Request, StatusCode};

use super::{Call, Failure, Outbound, Outcome, Step};

pub(super) struct Admit<Next>(pub Next);

impl<Next: Step> Step for Admit<Next> {
    async fn run(&self, call: &mut Call, request: Request<Outbound>) -> Outcome {
        if request.method() == Method::CONNECT {
            let predicate = "takes no CONNECT; use the slot's URL directly, not as a proxy";
            return Err(Failure::new(StatusCode::NOT_IMPLEMENTED, predicate));
        }
        match call.in_flight.wirings.admit(&mut call.wiring).await {
            Ok(admission) => call.upstream.admission = admission,
            Err(why) => return Err(Failure::new(StatusCode::BAD_GATEWAY, why).with_unsent(request)),
        }
        self.0.run(call, request).await
    }
}
