//! The host's listeners, kept pointed at whatever the plan exports under their names.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use amber_control::lock;
use amber_links::{Link, LinkRegistry};
use amber_plan::{Plan, Route};
use tokio::net::TcpListener;

/// Dropping this closes the listener and its connections.
pub struct OpenExport {
    _export: Arc<ExportListener>,
}

struct ExportListener {
    name: String,
    state: Mutex<ListenerState>,
}

#[derive(Default)]
struct ListenerState {
    /// Held until a plan has the export.
    listener: Option<TcpListener>,
    link: Option<Link>,
}

pub(super) struct Exports {
    link_registry: LinkRegistry,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    routes: BTreeMap<String, Route>,
    open_exports: Vec<Weak<ExportListener>>,
}

impl Exports {
    pub fn new(link_registry: LinkRegistry) -> Self {
        let known = Mutex::default();
        Self {
            link_registry,
            known,
        }
    }

    pub fn open(&self, name: &str, listener: TcpListener) -> OpenExport {
        let export = Arc::new(ExportListener {
            name: name.to_owned(),
            state: Mutex::new(ListenerState {
                listener: Some(listener),
                link: None,
            }),
        });
        let mut known = lock(&self.known);
        self.point(&export, &known.routes);
        known
            .open_exports
            .retain(|export| export.strong_count() > 0);
        known.open_exports.push(Arc::downgrade(&export));
        OpenExport { _export: export }
    }

    pub fn follow(&self, plan: &Plan) {
        let mut known = lock(&self.known);
        known.routes = plan.exports.clone();
        for export in known.open_exports.iter().filter_map(Weak::upgrade) {
            self.point(&export, &known.routes);
        }
    }

    fn point(&self, export: &ExportListener, routes: &BTreeMap<String, Route>) {
        let mut state = lock(&export.state);
        match (routes.get(&export.name), &state.link) {
            (Some(route), Some(link)) => link.switch(route.clone()),
            (Some(route), None) => {
                let serve = |listener| self.link_registry.serve(listener, route.clone());
                state.link = state.listener.take().map(serve);
            }
            // What is no longer exported can no longer be reached.
            (None, _) => state.link = None,
        }
    }
}
