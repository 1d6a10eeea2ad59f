//! A port at which amber answers a program's request itself, or relays it along a dynamic route.

use std::convert::Infallible;
use std::sync::Arc;

use amber_plan::{Route, Target};
use async_trait::async_trait;
use bytes::Bytes;
use http_body_util::combinators::BoxBody;
use hyper::body::Incoming;
use hyper::{Request, Response, StatusCode};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::LinkRegistry;
use super::wiring::{Wiring, WiringReceiver};

#[async_trait]
pub trait ApiHandler: Send + Sync {
    /// `caller` is the moniker of the program whose port the request came to.
    async fn receive(&self, caller: &str, request: Request<Incoming>) -> Verdict;

    /// The receiver's own URL for a capability in an A2A message. `None` if `text` is not one.
    fn redeem(&self, _receiver: Option<&str>, _text: &str) -> Option<Result<String, RefError>> {
        None
    }
}

pub enum Verdict {
    Answer(Response<BoxBody<Bytes, Infallible>>),
    Relay(Request<Incoming>, RoutedCall),
}

/// What the link's caller gets in place of a message that cannot be delivered.
pub struct RefError {
    pub status: StatusCode,
    /// JSON.
    pub body: String,
    pub why: String,
}

/// A link with no port of its own. Dropping it closes every call that uses it.
pub struct DynamicRoute {
    link_registry: LinkRegistry,
    wiring: watch::Sender<Arc<Wiring>>,
    closed: CancellationToken,
}

/// One call's handle on a [`DynamicRoute`].
pub struct RoutedCall {
    pub(super) wirings: WiringReceiver,
    pub(super) closed: CancellationToken,
}

impl DynamicRoute {
    pub(super) fn new(link_registry: &LinkRegistry, route: Route, prefix: String) -> Self {
        Self {
            link_registry: link_registry.clone(),
            wiring: watch::Sender::new(prefixed_wiring(link_registry, route, prefix)),
            closed: CancellationToken::new(),
        }
    }

    pub fn retarget(&self, target: &Target) {
        let old = self.wiring.borrow().clone();
        if old.route.target != *target {
            let mut route = old.route.clone();
            route.target = target.clone();
            let wiring = prefixed_wiring(&self.link_registry, route, old.prefix.clone());
            self.wiring.send_replace(wiring);
        }
    }

    pub fn begin_call(&self) -> RoutedCall {
        RoutedCall {
            wirings: WiringReceiver(self.wiring.subscribe()),
            closed: self.closed.clone(),
        }
    }
}

fn prefixed_wiring(link_registry: &LinkRegistry, route: Route, prefix: String) -> Arc<Wiring> {
    let wiring = Wiring::new(link_registry, route);
    Arc::new(Wiring { prefix, ..wiring })
}

impl Drop for DynamicRoute {
    fn drop(&mut self) {
        self.closed.cancel();
    }
}
