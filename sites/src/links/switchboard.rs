use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use tokio::net::TcpListener;

use super::{Link, Provider, lock};
use crate::plan::{Plan, Route};
use crate::traffic::Recorder;

/// Makes the links of one run, and knows its providers.
#[derive(Clone)]
pub(crate) struct Switchboard(Arc<Shared>);

struct Shared {
    recorder: Recorder,
    providers: Mutex<BTreeMap<String, Provider>>,
}

impl Switchboard {
    pub(crate) fn new(recorder: Recorder) -> Self {
        Self(Arc::new(Shared {
            recorder,
            providers: Mutex::default(),
        }))
    }

    pub(crate) fn update(&self, plan: &Plan) {
        self.0.recorder.hide(&plan.secrets);
        lock(&self.0.providers).retain(|moniker, provider| {
            plan.programs.contains_key(moniker) || provider.is_in_use()
        });
    }

    pub(crate) fn provider(&self, moniker: &str) -> Provider {
        let mut providers = lock(&self.0.providers);
        providers.entry(moniker.to_owned()).or_default().clone()
    }

    pub(crate) fn serve(&self, listener: TcpListener, route: Route) -> Link {
        Link::open(self, listener, route)
    }

    pub(super) fn recorder(&self) -> &Recorder {
        &self.0.recorder
    }
}
