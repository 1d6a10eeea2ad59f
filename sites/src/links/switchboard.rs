use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use tokio::net::TcpListener;

use super::a2a::Directory;
use super::{Link, Provider, Service, Tls, lock};
use crate::plan::{Plan, Route};
use crate::traffic::Recorder;

/// Makes the links of one run, and knows its providers.
#[derive(Clone)]
pub(crate) struct Switchboard(Arc<Shared>);

struct Shared {
    recorder: Recorder,
    agents: Arc<Directory>,
    tls: Tls,
    providers: Mutex<BTreeMap<String, Provider>>,
    services: Mutex<BTreeMap<&'static str, Arc<dyn Service>>>,
}

impl Switchboard {
    pub(crate) fn new(recorder: Recorder) -> Self {
        Self(Arc::new(Shared {
            recorder,
            agents: Arc::default(),
            tls: Tls::default(),
            providers: Mutex::default(),
            services: Mutex::default(),
        }))
    }

    pub(crate) fn update(&self, plan: &Plan) {
        self.0.recorder.hide(&plan.secrets);
        self.0.agents.update(plan);
        lock(&self.0.providers).retain(|moniker, provider| {
            plan.programs.contains_key(moniker) || provider.is_in_use()
        });
    }

    pub(crate) fn provider(&self, moniker: &str) -> Provider {
        let mut providers = lock(&self.0.providers);
        providers.entry(moniker.to_owned()).or_default().clone()
    }

    /// Answers the links to `framework.NAME` that are opened from now on.
    pub(crate) fn offer(&self, name: &'static str, service: Arc<dyn Service>) {
        lock(&self.0.services).insert(name, service);
    }

    pub(super) fn service(&self, name: &str) -> Option<Arc<dyn Service>> {
        lock(&self.0.services).get(name).cloned()
    }

    pub(crate) fn serve(&self, listener: TcpListener, route: Route) -> Link {
        Link::open(self, listener, route)
    }

    /// Takes a program's own OTLP data, if [`Recorder::takes_telemetry`].
    pub(crate) fn serve_telemetry(&self, listener: TcpListener, moniker: &str) -> Link {
        Link::for_telemetry(self, listener, moniker)
    }

    pub(super) fn agents(&self) -> &Arc<Directory> {
        &self.0.agents
    }

    pub(super) fn tls(&self) -> &Tls {
        &self.0.tls
    }

    pub(crate) fn recorder(&self) -> &Recorder {
        &self.0.recorder
    }
}
