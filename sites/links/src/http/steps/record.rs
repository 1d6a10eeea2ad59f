//! Records the call, and turns a later step's failure into a reply.

use hyper::body::Incoming;
use hyper::{Request, Response};

use super::{Call, Outbound, Payload, Reply, Step, Upstream};

/// Always the first step, since it has to see the call as the caller does.
pub(super) struct Record<Next>(pub Next);

impl<Next: Step> Record<Next> {
    pub async fn run(&self, mut call: Call, mut request: Request<Incoming>) -> Response<Reply> {
        let (mut tap, request_tap) = call.wiring.meter.begin(&mut request);
        let request = request.map(|body| Outbound {
            tap: request_tap,
            payload: Payload::Streamed(body),
        });
        let response = match self.0.run(&mut call, request).await {
            Ok(response) => {
                tap.responded(response.status(), response.headers());
                response
            }
            Err(failure) => {
                call.upstream = Upstream::default();
                let description = format!("{} {failure}", call.wiring.meter.provider());
                let response = failure.into_response(&description).await;
                tap.refuse(response.status(), &description);
                response
            }
        };
        tracing::debug!(status = response.status().as_u16(), "answered");
        response.map(|payload| Reply::new(payload, tap, call.in_flight, call.upstream))
    }
}
