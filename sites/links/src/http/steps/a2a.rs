//! On an `a2a` link, translates the URLs in each body and then redeems the capabilities in it.

use hyper::{Request, StatusCode};

use super::{Call, Failure, Outbound, Outcome, Step};
use crate::a2a::Translator;

pub(super) struct TranslateA2a<Next>(pub Next);

impl<Next: Step> Step for TranslateA2a<Next> {
    async fn run(&self, call: &mut Call, request: Request<Outbound>) -> Outcome {
        let reached_at = call.in_flight.caller().reached_at;
        let Some(translator) = Translator::new(&call.wiring, reached_at, request.uri().path())
        else {
            return self.0.run(call, request).await;
        };
        // Boxed, so that other calls do not carry this state.
        Box::pin(async move {
            let request = translator.request(request).await.map_err(|_| {
                let predicate = "was not called, since the request broke off";
                Failure::new(StatusCode::BAD_REQUEST, predicate)
            })?;
            let request = translator.redeem_in_request(request)?;
            let response = translator.response(self.0.run(call, request).await?).await;
            let response = response.map_err(|error| Failure::unanswered(&error))?;
            Ok(translator.redeem_in_response(response)?)
        })
        .await
    }
}
