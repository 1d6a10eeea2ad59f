use crate::control::EdgeKind;
use crate::plan::{Caller, Route, Target};

/// A route under the names that the scenario gives its ends.
pub(super) struct Edge {
    pub name: String,
    pub kind: EdgeKind,
    pub source: End,
    pub destination: End,
    pub capability_kind: String,
    pub capability_profile: Option<String>,
}

pub(super) struct End {
    /// Absent for the host and for outside services.
    pub component: Option<String>,
    /// The slot, provide or export.
    pub endpoint: String,
    /// Who this is, to a reader: a moniker, `host` or `external.SLOT`.
    pub party: String,
}

impl Edge {
    pub fn new(route: &Route) -> Self {
        let source = match &route.caller {
            Caller::Program { moniker, slot } => End::of_program(moniker, slot),
            Caller::Export { name } => End::outside("host".to_owned(), name),
        };
        let destination = match &route.target {
            Target::Program(provide) => End::of_program(&provide.moniker, &provide.name),
            Target::External { slot, .. } => End::outside(format!("external.{slot}"), slot),
        };
        let kind = match (&route.caller, &route.target) {
            (Caller::Export { .. }, _) => EdgeKind::Export,
            (_, Target::External { .. }) => EdgeKind::ExternalSlot,
            _ => EdgeKind::Binding,
        };
        Self {
            name: route.edge(),
            kind,
            source,
            destination,
            capability_kind: route.kind.clone(),
            capability_profile: route.profile.clone(),
        }
    }
}

impl End {
    fn of_program(moniker: &str, endpoint: &str) -> Self {
        Self {
            component: Some(moniker.to_owned()),
            ..Self::outside(moniker.to_owned(), endpoint)
        }
    }

    fn outside(party: String, endpoint: &str) -> Self {
        Self {
            component: None,
            endpoint: endpoint.to_owned(),
            party,
        }
    }

    pub fn reference(&self) -> String {
        match &self.component {
            Some(moniker) => format!("{moniker}.{}", self.endpoint),
            None => self.party.clone(),
        }
    }
}
