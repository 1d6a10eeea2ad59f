//! The host's listeners, kept pointed at whatever the plan exports under their names.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use amber_control::lock;
use amber_links::{Link, Switchboard};
use amber_plan::{Plan, Route};
use tokio::net::TcpListener;

/// Dropping this closes the listener and its connections.
pub struct OpenExport {
    _door: Arc<Door>,
}

struct Door {
    name: String,
    state: Mutex<DoorState>,
}

#[derive(Default)]
struct DoorState {
    /// Held until a plan has the export.
    listener: Option<TcpListener>,
    link: Option<Link>,
}

pub(super) struct Exports {
    switchboard: Switchboard,
    known: Mutex<Known>,
}

#[derive(Default)]
struct Known {
    routes: BTreeMap<String, Route>,
    doors: Vec<Weak<Door>>,
}

impl Exports {
    pub fn new(switchboard: Switchboard) -> Self {
        let known = Mutex::default();
        Self { switchboard, known }
    }

    pub fn open(&self, name: &str, listener: TcpListener) -> OpenExport {
        let door = Arc::new(Door {
            name: name.to_owned(),
            state: Mutex::new(DoorState {
                listener: Some(listener),
                link: None,
            }),
        });
        let mut known = lock(&self.known);
        self.point(&door, &known.routes);
        known.doors.retain(|door| door.strong_count() > 0);
        known.doors.push(Arc::downgrade(&door));
        OpenExport { _door: door }
    }

    pub fn follow(&self, plan: &Plan) {
        let mut known = lock(&self.known);
        known.routes = plan.exports.clone();
        for door in known.doors.iter().filter_map(Weak::upgrade) {
            self.point(&door, &known.routes);
        }
    }

    fn point(&self, door: &Door, routes: &BTreeMap<String, Route>) {
        let mut state = lock(&door.state);
        match (routes.get(&door.name), &state.link) {
            (Some(route), Some(link)) => link.switch(route.clone()),
            (Some(route), None) => {
                let serve = |listener| self.switchboard.serve(listener, route.clone());
                state.link = state.listener.take().map(serve);
            }
            // What is no longer exported can no longer be reached.
            (None, _) => state.link = None,
        }
    }
}
