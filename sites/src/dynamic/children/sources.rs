//! What fills a child's slot. It is kept by moniker, since ids shift with every change.

use std::collections::BTreeMap;

use amber_compiler::Scenario;
use amber_compiler::scenario::{
    CapabilityKind, ComponentId, Origin, Protocol, ProvideRef, SlotRef,
};
use amber_plan::Provide;

use super::is_within;

#[derive(Clone, Debug)]
pub struct Supply {
    pub source: Source,
    pub weak: bool,
}

#[derive(Clone, Debug)]
pub enum Source {
    Provide {
        moniker: String,
        name: String,
        is_tcp: bool,
    },
    Resource {
        owner: String,
        name: String,
    },
    Framework {
        capability: CapabilityKind,
        realm: String,
    },
    External {
        slot: String,
    },
    /// Its provider was destroyed. The slot keeps its URL, and no namesake revives it.
    Gone(Provide),
}

impl Source {
    pub fn of(scenario: &Scenario, origin: &Origin) -> Option<Self> {
        let moniker = |id| Some(scenario.component(id)?.moniker.clone());
        Some(match origin {
            Origin::Component(from) => Self::Provide {
                moniker: moniker(from.component)?,
                name: from.provide.clone(),
                is_tcp: scenario.endpoint(from)?.protocol == Protocol::Tcp,
            },
            Origin::Resource {
                component,
                resource,
            } => Self::Resource {
                owner: moniker(*component)?,
                name: resource.clone(),
            },
            Origin::Framework {
                capability,
                authority_realm,
            } => Self::Framework {
                capability: *capability,
                realm: moniker(*authority_realm)?,
            },
            Origin::External { slot } => Self::External {
                slot: slot.slot.clone(),
            },
        })
    }

    /// `None` if the scenario has no such thing, as after a save that removed it.
    pub fn origin(
        &self,
        scenario: &Scenario,
        ids: &BTreeMap<String, ComponentId>,
    ) -> Option<Origin> {
        Some(match self {
            Self::Provide { moniker, name, .. } => {
                let (component, provide) = (*ids.get(moniker)?, name.clone());
                let from = ProvideRef { component, provide };
                scenario.endpoint(&from)?;
                Origin::Component(from)
            }
            Self::Resource { owner, name } => {
                let (component, resource) = (*ids.get(owner)?, name.clone());
                scenario.component(component)?.resources.get(name)?;
                Origin::Resource {
                    component,
                    resource,
                }
            }
            Self::Framework { capability, realm } => Origin::Framework {
                capability: *capability,
                authority_realm: *ids.get(realm)?,
            },
            Self::External { slot } => {
                let (component, slot) = (scenario.root, slot.clone());
                scenario.component(component)?.slots.get(&slot)?;
                Origin::External {
                    slot: SlotRef { component, slot },
                }
            }
            Self::Gone(_) => return None,
        })
    }

    /// Where its calls go when it is not there. Storage has no calls.
    pub fn dead_end(&self) -> Option<Provide> {
        Some(match self {
            Self::Provide {
                moniker,
                name,
                is_tcp,
            } => Provide::departed(moniker, name, *is_tcp),
            Self::Framework { capability, realm } => Provide::departed(
                realm,
                &capability.to_string(),
                *capability == CapabilityKind::Docker,
            ),
            Self::External { slot } => Provide::departed("/", slot, false),
            Self::Gone(provide) => provide.clone(),
            Self::Resource { .. } => return None,
        })
    }

    pub fn lies_within(&self, ancestor: &str) -> bool {
        matches!(self, Self::Provide { moniker, .. } | Self::Framework { realm: moniker, .. }
            if is_within(moniker, ancestor))
    }
}
