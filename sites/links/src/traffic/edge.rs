use amber_control::EdgeKind;
use amber_plan::{Caller, Route, Target};

use super::entry::Attributes;

/// A route under the names that the scenario gives its ends.
pub(super) struct Edge {
    pub name: String,
    pub kind: EdgeKind,
    pub source: End,
    pub destination: End,
    pub capability_kind: String,
    capability_profile: Option<String>,
}

pub(super) struct End {
    /// Absent for the host and for outside services.
    component: Option<String>,
    /// The slot, provide or export.
    endpoint: String,
    /// Who this is, to a reader: a moniker, `host`, `external.SLOT` or `framework.NAME`.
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
            Target::Framework(framework) => End::outside(framework.to_string(), framework.name()),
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

    /// The program that its calls are reported for: the caller, or the provider of an export.
    pub fn reporter(&self) -> &str {
        let component = self
            .source
            .component
            .as_ref()
            .or(self.destination.component.as_ref());
        component.map_or("/", String::as_str)
    }

    pub fn attributes(&self) -> Attributes {
        let Self {
            source,
            destination,
            ..
        } = self;
        let kind = match self.kind {
            EdgeKind::Binding => "binding",
            EdgeKind::ExternalSlot => "external_slot",
            EdgeKind::Export => "export",
        };
        let mut attributes = Attributes::default();
        attributes.set("amber_entity_kind", "binding");
        attributes.set("amber_edge_kind", kind);
        attributes.set("amber_edge_ref", self.name.as_str());
        attributes.set(
            "amber_slot",
            source.component.as_ref().map(|_| source.endpoint.as_str()),
        );
        attributes.set("amber_capability", destination.endpoint.as_str());
        attributes.set("amber_capability_kind", self.capability_kind.as_str());
        attributes.set(
            "amber_capability_profile",
            self.capability_profile.as_deref(),
        );
        attributes.set("amber_source_component", source.component.as_deref());
        attributes.set("amber_source_endpoint", source.endpoint.as_str());
        attributes.set("amber_source_ref", source.reference());
        attributes.set(
            "amber_destination_component",
            destination.component.as_deref(),
        );
        attributes.set("amber_destination_endpoint", destination.endpoint.as_str());
        attributes.set("amber_destination_ref", destination.reference());
        attributes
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

    fn reference(&self) -> String {
        match &self.component {
            Some(moniker) => format!("{moniker}.{}", self.endpoint),
            None => self.party.clone(),
        }
    }
}
