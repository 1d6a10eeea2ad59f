//! Removes the headers that concern one connection only, and passes an upgrade on.

use hyper::body::Incoming;
use hyper::header::UPGRADE;
use hyper::upgrade::OnUpgrade;
use hyper::{Request, StatusCode, Uri, Version};

use super::{Call, Failure, Outbound, Outcome, Step};
use crate::http::caller::Tunnel;
use crate::http::headers;

/// Cleans the reply as it arrives. The request was cleaned as it arrived, by [`prepare`].
pub(super) struct HopByHop<Next>(pub Next);

impl<Next: Step> Step for HopByHop<Next> {
    async fn run(&self, call: &mut Call, request: Request<Outbound>) -> Outcome {
        let mut response = self.0.run(call, request).await?;
        *response.version_mut() = Version::HTTP_11;
        let protocol = response.headers().get(UPGRADE).cloned();
        headers::remove_hop_by_hop(response.headers_mut());
        if response.status() != StatusCode::SWITCHING_PROTOCOLS {
            return Ok(response);
        }
        let (caller, protocol) = call.upgrade.take().zip(protocol).ok_or_else(|| {
            Failure::new(
                StatusCode::BAD_GATEWAY,
                "switched to a protocol nobody asked for",
            )
        })?;
        headers::set_upgrade(response.headers_mut(), protocol);
        if let Some(lease) = call.upstream.lease.take() {
            lease.detach();
        }
        call.in_flight.continue_as(Tunnel {
            caller,
            provider: hyper::upgrade::on(&mut response),
            wirings: call.in_flight.wirings.clone(),
            wiring: call.wiring.clone(),
        });
        Ok(response)
    }
}

/// Makes the head fit for the next hop, and takes the caller's end of an upgrade.
pub(super) fn prepare(request: &mut Request<Incoming>) -> Option<OnUpgrade> {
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
