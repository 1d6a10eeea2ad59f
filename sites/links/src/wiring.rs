//! A route, resolved once into all that its calls need.

use std::sync::Arc;

use amber_plan::{Route, Target};
use tokio::sync::watch;
use url::Url;

use super::a2a::Directory;
use super::http::CallerHeaders;
use super::provider::{Admission, Unavailable};
use super::{ApiHandler, External, LinkRegistry, Provider, Service};
use crate::traffic::Meter;

pub(super) struct Wiring {
    pub route: Route,
    pub destination: Destination,
    pub meter: Arc<Meter>,
    pub agents: Arc<Directory>,
    pub api_handler: Option<Arc<dyn ApiHandler>>,
    /// The path beneath which the caller finds it. Empty but for a dynamic route.
    pub prefix: String,
}

pub(super) enum Destination {
    Program {
        provider: Provider,
        port: u16,
        /// Where it is in its own network.
        url: Url,
        caller_headers: CallerHeaders,
    },
    External(Box<External>),
    /// An external slot that was given no URL.
    Unset,
    /// Absent if this run does not offer it.
    Service(Option<Arc<dyn Service>>),
}

impl Wiring {
    pub fn new(link_registry: &LinkRegistry, route: Route) -> Self {
        let destination = match &route.target {
            Target::Program(provide) => Destination::Program {
                provider: link_registry.provider(&provide.moniker),
                port: provide.port,
                url: Url::parse(&format!("http://127.0.0.1:{}", provide.port))
                    .expect("any port makes a URL"),
                caller_headers: CallerHeaders::new(&route.caller, provide),
            },
            Target::External { url: Some(url), .. } => Destination::External(Box::new(
                External::new(url.clone(), link_registry.tls().clone()),
            )),
            Target::External { url: None, .. } => Destination::Unset,
            Target::Framework(framework) => {
                Destination::Service(link_registry.service(framework.name()))
            }
        };
        Self {
            meter: link_registry.recorder().meter(&route),
            agents: link_registry.agents().clone(),
            api_handler: link_registry.api_handler(),
            prefix: String::new(),
            destination,
            route,
        }
    }

    pub fn is_tcp(&self) -> bool {
        self.route.scheme() == "tcp"
    }
}

/// A link's wiring, as its connections see it.
#[derive(Clone)]
pub(super) struct WiringReceiver(pub watch::Receiver<Arc<Wiring>>);

impl WiringReceiver {
    pub fn current(&self) -> Arc<Wiring> {
        self.0.borrow().clone()
    }

    /// Waits for the provider. If the link is switched meanwhile, `wiring` becomes the new one.
    /// Only a program admits calls, so any other destination gives `None`.
    pub async fn admit(&self, wiring: &mut Arc<Wiring>) -> Result<Option<Admission>, Unavailable> {
        loop {
            let Destination::Program { provider, .. } = &wiring.destination else {
                return Ok(None);
            };
            if let Some(admission) = provider.try_admit() {
                return Ok(Some(admission));
            }
            tracing::debug!("the provider is not up");
            *wiring = tokio::select! {
                biased;
                switched = self.switched_from(wiring) => switched,
                admission = provider.admit() => return admission.map(Some),
            };
        }
    }

    /// Returns once the link leads somewhere else.
    pub async fn switched_from(&self, old: &Wiring) -> Arc<Wiring> {
        let mut wirings = self.0.clone();
        let switched = wirings.wait_for(|new| new.route.target != old.route.target);
        match switched.await.map(|wiring| wiring.clone()) {
            Ok(wiring) => wiring,
            // The link is gone, and is about to end this task.
            Err(_) => std::future::pending().await,
        }
    }
}
