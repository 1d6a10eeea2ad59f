use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use amber_control::lock;
use amber_plan::{Plan, Route};
use tokio::net::TcpListener;

use super::a2a::Directory;
use super::telemetry::TelemetryHandler;
use super::{ApiHandler, DynamicRoute, Link, Provider, Service, Tls};
use crate::traffic::Recorder;

/// Makes the links of one run, and knows its providers.
#[derive(Clone)]
pub struct LinkRegistry(Arc<RegistryState>);

struct RegistryState {
    recorder: Recorder,
    agents: Arc<Directory>,
    tls: Tls,
    providers: Mutex<BTreeMap<String, Provider>>,
    services: Mutex<BTreeMap<&'static str, Arc<dyn Service>>>,
    api_handler: Mutex<Option<Arc<dyn ApiHandler>>>,
}

impl LinkRegistry {
    pub fn new(recorder: Recorder) -> Self {
        Self(Arc::new(RegistryState {
            recorder,
            agents: Arc::default(),
            tls: Tls::default(),
            providers: Mutex::default(),
            services: Mutex::default(),
            api_handler: Mutex::default(),
        }))
    }

    pub fn update(&self, plan: &Plan) {
        self.0.recorder.hide(&plan.secrets);
        self.0.agents.update(plan);
        lock(&self.0.providers).retain(|moniker, provider| {
            plan.programs.contains_key(moniker) || provider.is_in_use()
        });
    }

    /// Drops amber's own services. They hold this registry, so the run would never be freed.
    pub fn close(&self) {
        let services = std::mem::take(&mut *lock(&self.0.services));
        let api_handler = lock(&self.0.api_handler).take();
        drop((services, api_handler));
    }

    pub fn provider(&self, moniker: &str) -> Provider {
        let mut providers = lock(&self.0.providers);
        providers.entry(moniker.to_owned()).or_default().clone()
    }

    /// Answers the links to `framework.NAME` that are opened from now on.
    pub fn offer(&self, name: &'static str, service: Arc<dyn Service>) {
        lock(&self.0.services).insert(name, service);
    }

    pub(super) fn service(&self, name: &str) -> Option<Arc<dyn Service>> {
        lock(&self.0.services).get(name).cloned()
    }

    pub fn serve(&self, listener: TcpListener, route: Route) -> Link {
        Link::open(self, listener, route)
    }

    /// Takes a program's own OTLP data, if [`Recorder::takes_telemetry`].
    pub fn serve_telemetry(&self, listener: TcpListener, moniker: &str) -> Link {
        let handler = TelemetryHandler::new(self.recorder().clone());
        Link::for_api(self, listener, Arc::new(handler), moniker)
    }

    /// Call it before any link is opened.
    pub fn set_api_handler(&self, api_handler: Arc<dyn ApiHandler>) {
        *lock(&self.0.api_handler) = Some(api_handler);
    }

    pub fn api_handler(&self) -> Option<Arc<dyn ApiHandler>> {
        lock(&self.0.api_handler).clone()
    }

    pub fn serve_api(&self, listener: TcpListener, moniker: &str) -> Option<Link> {
        Some(Link::for_api(self, listener, self.api_handler()?, moniker))
    }

    /// A route along which the API handler relays the calls that come to `prefix`.
    pub fn dynamic_route(&self, route: Route, prefix: String) -> DynamicRoute {
        DynamicRoute::new(self, route, prefix)
    }

    pub(super) fn agents(&self) -> &Arc<Directory> {
        &self.0.agents
    }

    pub(super) fn tls(&self) -> &Tls {
        &self.0.tls
    }

    pub fn recorder(&self) -> &Recorder {
        &self.0.recorder
    }
}
