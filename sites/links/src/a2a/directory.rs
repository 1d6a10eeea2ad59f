//! The URL that each program and export has for each agent.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex};

use amber_control::{SiteKind, lock};
use amber_plan::{Caller, Plan, Provide, Route, Target};
use tokio::sync::Semaphore;

use super::body::SHARED_BYTES;
use crate::http::route_id;

/// Where a guest finds its slots.
const VM_SLOT_HOST: Ipv4Addr = Ipv4Addr::new(10, 0, 2, 100);

/// One party's address for one `a2a` provide.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Base {
    pub address: SocketAddr,
    /// The path of a handle, whose address is shared with others.
    pub prefix: String,
    /// The provide's route id.
    pub provide: String,
}

impl Base {
    pub fn url(&self) -> String {
        format!("http://{}{}", self.address, self.prefix)
    }

    fn new(address: impl Into<SocketAddr>, provide: &Provide) -> Self {
        Self {
            address: address.into(),
            prefix: String::new(),
            provide: route_id(provide),
        }
    }

    /// The provider's own.
    fn of(provide: &Provide) -> Self {
        Self::new((Ipv4Addr::LOCALHOST, provide.port), provide)
    }
}

/// The bases of a call's two ends. Each list starts with the one that the call is on.
pub(super) struct Parties {
    pub caller: Vec<Base>,
    pub provider: Vec<Base>,
}

pub(crate) struct Directory {
    programs: Mutex<BTreeMap<String, Known>>,
    /// By the listener's address.
    exports: Mutex<BTreeMap<SocketAddr, Base>>,
    /// Bytes left for bodies that are read whole.
    pub(super) memory: Arc<Semaphore>,
}

#[derive(Default)]
struct Known {
    bases: Vec<Base>,
    is_vm: bool,
}

impl Default for Directory {
    fn default() -> Self {
        Self {
            programs: Mutex::default(),
            exports: Mutex::default(),
            memory: Arc::new(Semaphore::new(SHARED_BYTES)),
        }
    }
}

impl Directory {
    pub fn update(&self, plan: &Plan) {
        let mut programs = BTreeMap::<String, Known>::new();
        let slots = plan.programs.values().flat_map(|program| &program.slots);
        let routes = slots.map(|slot| &slot.route).chain(plan.exports.values());
        for provide in routes.filter_map(agent) {
            let bases = &mut programs.entry(provide.moniker.clone()).or_default().bases;
            let base = Base::of(provide);
            if !bases.contains(&base) {
                bases.push(base);
            }
        }
        for (moniker, program) in &plan.programs {
            for slot in &program.slots {
                let Some(provide) = agent(&slot.route) else {
                    continue;
                };
                let known = programs.entry(moniker.clone()).or_default();
                known.is_vm = program.site == SiteKind::Vm;
                known
                    .bases
                    .push(Base::new((known.slot_host(), slot.port), provide));
            }
        }
        *lock(&self.programs) = programs;
    }

    /// Notes what the listener at `address` now leads to.
    pub fn connect(&self, address: SocketAddr, route: &Route) {
        match (&route.caller, agent(route)) {
            (Caller::Export { .. }, Some(provide)) => {
                let mut reachable = address;
                if address.ip().is_unspecified() {
                    reachable.set_ip(Ipv4Addr::LOCALHOST.into());
                }
                lock(&self.exports).insert(address, Base::new(reachable, provide));
            }
            _ => self.disconnect(address, route),
        }
    }

    pub fn disconnect(&self, address: SocketAddr, route: &Route) {
        // A slot's address is in its program's own network, and may equal an export's.
        if let Caller::Export { .. } = route.caller {
            lock(&self.exports).remove(&address);
        }
    }

    pub(super) fn parties(&self, route: &Route, mut local: SocketAddr) -> Option<Parties> {
        let provide = agent(route)?;
        let programs = lock(&self.programs);
        let bases_of = |moniker| programs.get(moniker).map_or(&[][..], |known| &known.bases);
        let caller = match &route.caller {
            Caller::Program { moniker, .. } => {
                local.set_ip(
                    programs
                        .get(moniker)
                        .unwrap_or(&Known::default())
                        .slot_host()
                        .into(),
                );
                starting_with(Base::new(local, provide), bases_of(moniker))
            }
            Caller::Export { .. } => {
                starting_with(Base::new(local, provide), lock(&self.exports).values())
            }
        };
        let provider = starting_with(Base::of(provide), bases_of(&provide.moniker));
        Some(Parties { caller, provider })
    }
}

impl Known {
    fn slot_host(&self) -> Ipv4Addr {
        if self.is_vm {
            VM_SLOT_HOST
        } else {
            Ipv4Addr::LOCALHOST
        }
    }
}

fn starting_with<'a>(first: Base, rest: impl IntoIterator<Item = &'a Base>) -> Vec<Base> {
    let rest = rest.into_iter().filter(|base| **base != first).cloned();
    std::iter::once(first.clone()).chain(rest).collect()
}

fn agent(route: &Route) -> Option<&Provide> {
    match &route.target {
        Target::Program(provide) if route.kind == "a2a" && route.scheme() == "http" => {
            Some(provide)
        }
        _ => None,
    }
}
