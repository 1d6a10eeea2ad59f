//! Turns a scenario's edges into each program's slots, endpoints and storage.

use std::collections::{BTreeMap, BTreeSet};

use amber_compiler::scenario::{
    self, Capability, CapabilityKind, Component, ComponentId, Edge, Mount, Origin, ProvideRef,
    Scenario,
};
use amber_control::SiteKind;
use url::Url;

use super::{Caller, Endpoint, Framework, Protocol, Provide, Route, Slot, StorageMount, Target};
use crate::host_ports;

const FIRST_SLOT_PORT: u16 = 20000;

pub(super) struct Wiring<'a> {
    scenario: &'a Scenario,
    sites: &'a BTreeMap<ComponentId, (String, SiteKind)>,
    external: &'a BTreeMap<String, Url>,
    /// Where an edge leads if its origin is a destroyed child.
    departed: &'a BTreeMap<ProvideRef, Provide>,
    edges_into: BTreeMap<ComponentId, Vec<&'a Edge>>,
    /// The endpoints that are bound or exported.
    awaited: BTreeSet<(ComponentId, &'a str)>,
}

impl<'a> Wiring<'a> {
    pub fn new(
        scenario: &'a Scenario,
        sites: &'a BTreeMap<ComponentId, (String, SiteKind)>,
        external: &'a BTreeMap<String, Url>,
        departed: &'a BTreeMap<ProvideRef, Provide>,
    ) -> Self {
        let mut edges_into: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let mut provides: Vec<&ProvideRef> = scenario.exports.iter().map(|e| &e.from).collect();
        for edge in (scenario.edges.iter()).filter(|edge| sites.contains_key(&edge.to.component)) {
            edges_into.entry(edge.to.component).or_default().push(edge);
            if let Origin::Component(provide) = &edge.from {
                provides.push(provide);
            }
        }
        let endpoint = |p: &ProvideRef| Some((p.component, scenario.endpoint(p)?.name.as_str()));
        Self {
            scenario,
            sites,
            external,
            departed,
            edges_into,
            awaited: provides.into_iter().filter_map(endpoint).collect(),
        }
    }

    pub fn exports(&self) -> BTreeMap<String, Route> {
        let routes = self.scenario.exports.iter().filter_map(|export| {
            let name = export.name.clone();
            let caller = Caller::Export { name: name.clone() };
            let target = self.provider(&export.from)?;
            Some((name, route(caller, target, export.capability.clone())))
        });
        routes.collect()
    }

    pub fn endpoints(&self, id: ComponentId, program: &scenario::Program) -> Vec<Endpoint> {
        let endpoints = program.endpoints.iter().map(|endpoint| Endpoint {
            name: endpoint.name.clone(),
            port: endpoint.port,
            protocol: protocol(endpoint.protocol),
            awaited: self.awaited.contains(&(id, &endpoint.name)),
        });
        endpoints.collect()
    }

    pub fn slots(&self, component: &Component, endpoints: &[Endpoint]) -> Vec<Slot> {
        let taken: BTreeSet<u16> = endpoints.iter().map(|endpoint| endpoint.port).collect();
        let ports = (FIRST_SLOT_PORT..=u16::MAX).filter(|port| !taken.contains(port));
        let routes = self.edges(component).filter_map(|edge| {
            let slot = component.slots.get(&edge.to.slot)?;
            let target = match &edge.from {
                Origin::Component(provide) => self.provider(provide)?,
                Origin::External { slot: root } if slot.kind != CapabilityKind::Storage => {
                    let (slot, url) = (root.slot.clone(), self.external.get(&root.slot).cloned());
                    Target::External { slot, url }
                }
                Origin::Framework {
                    capability,
                    authority_realm,
                } => Target::Framework(self.service(*capability, *authority_realm)?),
                _ => return None,
            };
            let caller = Caller::Program {
                moniker: component.moniker.clone(),
                slot: edge.to.slot.clone(),
            };
            Some((edge.weak, route(caller, target, slot.capability())))
        });
        let ports = ports.map(|usual| match self.sites.get(&component.id) {
            Some((_, SiteKind::Direct | SiteKind::Vm)) => {
                host_ports::for_slot(&component.moniker, usual)
            }
            _ => usual,
        });
        let slots = routes.zip(ports);
        (slots.map(|((weak, route), port)| Slot { port, weak, route })).collect()
    }

    pub fn storage(&self, component: &Component, program: &scenario::Program) -> Vec<StorageMount> {
        let routed = |slot: &String| {
            self.edges(component).find_map(|edge| match &edge.from {
                Origin::Resource {
                    component,
                    resource,
                } if edge.to.slot == *slot => {
                    Some((self.scenario.component(*component)?, resource))
                }
                _ => None,
            })
        };
        let mounts = program.mounts.iter().filter_map(|mount| {
            let (path, (owner, name)) = match mount {
                Mount::Resource { path, resource } => (path, (component, resource)),
                Mount::Slot { path, slot } => (path, routed(slot)?),
                Mount::File(_) | Mount::Framework { .. } => return None,
            };
            Some(StorageMount {
                path: path.clone(),
                owner: owner.moniker.clone(),
                name: name.clone(),
                size: owner.resources.get(name)?.params.size.clone(),
            })
        });
        mounts.collect()
    }

    /// The `framework.*` capabilities that a program binds or mounts.
    pub fn framework(
        &self,
        component: &Component,
        program: &scenario::Program,
    ) -> BTreeSet<CapabilityKind> {
        let bound = self.edges(component).filter_map(|edge| match edge.from {
            Origin::Framework { capability, .. } => Some(capability),
            _ => None,
        });
        let mounted = program.mounts.iter().filter_map(|mount| match mount {
            Mount::Framework { capability, .. } => Some(*capability),
            _ => None,
        });
        bound.chain(mounted).collect()
    }

    fn edges(&self, component: &Component) -> impl Iterator<Item = &'a Edge> {
        let edges = self.edges_into.get(&component.id);
        edges.into_iter().flatten().copied()
    }

    /// `framework.kvm` is a device, and has no link.
    fn service(&self, capability: CapabilityKind, realm: ComponentId) -> Option<Framework> {
        match capability {
            CapabilityKind::Component => Some(Framework::Component {
                realm: self.scenario.component(realm)?.moniker.clone(),
            }),
            CapabilityKind::Docker => Some(Framework::Docker),
            _ => None,
        }
    }

    fn provider(&self, provide: &ProvideRef) -> Option<Target> {
        if let Some(dead_end) = self.departed.get(provide) {
            return Some(Target::Program(dead_end.clone()));
        }
        let endpoint = self.scenario.endpoint(provide)?;
        Some(Target::Program(Provide {
            moniker: self.scenario.component(provide.component)?.moniker.clone(),
            site_id: self.sites.get(&provide.component)?.0.clone(),
            name: provide.provide.clone(),
            port: endpoint.port,
            protocol: protocol(endpoint.protocol),
        }))
    }
}

impl Slot {
    /// What the program is told, on a site of the given kind.
    pub fn url(&self, site: SiteKind) -> String {
        let host = if site == SiteKind::Vm {
            super::VM_GATEWAY
        } else {
            "127.0.0.1"
        };
        format!("{}://{host}:{}", self.route.scheme(), self.port)
    }

    pub fn name(&self) -> &str {
        match &self.route.caller {
            Caller::Program { slot: name, .. } | Caller::Export { name } => name,
        }
    }
}

fn route(caller: Caller, target: Target, capability: Capability) -> Route {
    Route {
        caller,
        target,
        kind: capability.kind.to_string(),
        profile: capability.profile,
    }
}

fn protocol(declared: scenario::Protocol) -> Protocol {
    match declared {
        scenario::Protocol::Http => Protocol::Http,
        scenario::Protocol::Https => Protocol::Https,
        scenario::Protocol::Tcp => Protocol::Tcp,
    }
}
