use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use amber_control::lock;
use amber_plan::{Plan, Route};
use tokio::net::TcpListener;

use super::a2a::Directory;
use super::{Desk, Extension, Link, Provider, Service, Tls};
use crate::traffic::Recorder;

/// Makes the links of one run, and knows its providers.
#[derive(Clone)]
pub struct Switchboard(Arc<Shared>);

struct Shared {
    recorder: Recorder,
    agents: Arc<Directory>,
    tls: Tls,
    providers: Mutex<BTreeMap<String, Provider>>,
    services: Mutex<BTreeMap<&'static str, Arc<dyn Service>>>,
    desk: OnceLock<Arc<dyn Desk>>,
}

impl Switchboard {
    pub fn new(recorder: Recorder) -> Self {
        Self(Arc::new(Shared {
            recorder,
            agents: Arc::default(),
            tls: Tls::default(),
            providers: Mutex::default(),
            services: Mutex::default(),
            desk: OnceLock::new(),
        }))
    }

    pub fn update(&self, plan: &Plan) {
        self.0.recorder.hide(&plan.secrets);
        self.0.agents.update(plan);
        lock(&self.0.providers).retain(|moniker, provider| {
            plan.programs.contains_key(moniker) || provider.is_in_use()
        });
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
        Link::for_telemetry(self, listener, moniker)
    }

    /// Gives the run its desk, before any link is opened.
    pub fn staff(&self, desk: Arc<dyn Desk>) {
        self.0.desk.get_or_init(|| desk);
    }

    pub fn desk(&self) -> Option<Arc<dyn Desk>> {
        self.0.desk.get().cloned()
    }

    pub fn serve_desk(&self, listener: TcpListener, moniker: &str) -> Option<Link> {
        Some(Link::for_desk(self, listener, self.desk()?, moniker))
    }

    /// A link that the desk puts calls through to, when they come to `prefix`.
    pub fn extend(&self, route: Route, prefix: String) -> Extension {
        Extension::new(self, route, prefix)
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
