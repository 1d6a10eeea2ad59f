//! Reads the top level, and the capabilities declared there.

use semver::Version;

use super::Reader;
use super::shape::{self, Fields};
use crate::Diagnostic;
use crate::manifest::Manifest;
use crate::scenario::CapabilityKind::{self, A2a, Component, Docker, Http, Kvm, Llm, Mcp, Storage};
use crate::scenario::{Capability, Interpolated, Provide, Resource, ResourceParams, Slot};
use crate::syntax::{Kind, Node};

impl Reader<'_> {
    pub(super) fn manifest(&mut self, node: &Node) -> Option<Manifest> {
        let version = node.get("manifest_version").and_then(Node::as_str);
        let version = version.and_then(|text| Version::parse(text).ok());
        self.has_settings = version.is_some_and(|version| version.minor >= 5);
        let top = self.fields(node, &shape::MANIFEST)?;
        let version = self.required(top, "manifest_version", Self::version);
        let features = self.defaulted(top, "experimental_features", |r, node| {
            r.list(node, |r, item| r.choice(item, "feature", &[Docker, Kvm]))
        });
        let mut manifest = Manifest {
            experimental_features: features.into_iter().collect(),
            program: self.optional(top, "program", Self::program),
            components: self.defaulted(top, "components", |r, n| r.map(n, Self::declaration)),
            uses: self.defaulted(top, "use", |r, n| r.map(n, Self::declaration)),
            environments: self.defaulted(top, "environments", |r, n| r.map(n, Self::environment)),
            config_schema: self.optional_value(top, "config_schema"),
            slots: self.defaulted(top, "slots", |r, n| r.map(n, Self::slot)),
            provides: self.defaulted(top, "provides", |r, n| r.map(n, Self::provide)),
            resources: self.defaulted(top, "resources", |r, n| r.map(n, Self::resource)),
            child_templates: self
                .defaulted(top, "child_templates", |r, n| r.map(n, Self::template)),
            bindings: self.defaulted(top, "bindings", |r, n| r.list(n, Self::binding)),
            overlays: self.defaulted(top, "overlays", Self::strings),
            exports: self.defaulted(top, "exports", |r, n| r.map(n, Self::export)),
            metadata: self.optional_value(top, "metadata"),
            manifest_version: version?,
        };
        if self.has_settings {
            self.optional(top, "$schema", Self::str);
            self.expand_ports(top, &mut manifest);
        }
        manifest.resolve_own_names();
        Some(manifest)
    }

    fn version(&mut self, node: &Node) -> Option<Version> {
        let version = node.as_str().and_then(|text| Version::parse(text).ok());
        version.or_else(|| {
            let error = Diagnostic::error("`manifest_version` is a string with three numbers")
                .with_help("write \"0.5.0\"; it is the version of the manifest language, not of your component");
            self.reject(node, error)
        })
    }

    fn kind(&mut self, node: &Node) -> Option<CapabilityKind> {
        self.choice(
            node,
            "kind",
            &[Http, Mcp, Llm, A2a, Component, Docker, Kvm, Storage],
        )
    }

    fn capability(&mut self, fields: Fields) -> Option<Capability> {
        self.blaming(Some(fields.node), |r| {
            let kind = r.required(fields, "kind", Self::kind);
            let profile = r.optional(fields, "profile", Self::string);
            Some(Capability {
                kind: kind?,
                profile,
            })
        })
    }

    fn slot(&mut self, node: &Node) -> Option<Slot> {
        let fields = self.fields(node, &shape::SLOT)?;
        let optional = self.defaulted(fields, "optional", Self::boolean);
        let multiple = self.defaulted(fields, "multiple", Self::boolean);
        let Capability { kind, profile } = self.capability(fields)?;
        Some(Slot {
            kind,
            profile,
            optional,
            multiple,
        })
    }

    fn provide(&mut self, node: &Node) -> Option<Provide> {
        let fields = self.fields(node, &shape::PROVIDE)?;
        let endpoint = self.optional(fields, "endpoint", Self::string);
        let Capability { kind, profile } = self.capability(fields)?;
        Some(Provide {
            kind,
            profile,
            endpoint,
        })
    }

    /// Writes out the endpoint that each `port` in a provide stands for.
    fn expand_ports(&mut self, top: Fields, manifest: &mut Manifest) {
        for (name, provide) in &mut manifest.provides {
            let written = top.node.get("provides").and_then(|all| all.get(name));
            let port = written.and_then(|provide| provide.get("port"));
            let Some(port) = port.filter(|port| port.kind != Kind::Null) else {
                continue;
            };
            let (problem, help) = if provide.endpoint.is_some() {
                (
                    "`port` cannot be used beside `endpoint`",
                    "`port` declares an endpoint, and `endpoint` names one of `program.network`; keep one",
                )
            } else if top.given("program").is_none() {
                (
                    "`port` needs a `program` that listens on it",
                    "to pass on what a child provides, list \"#CHILD.NAME\" in `exports`",
                )
            } else {
                let endpoint = self.endpoint_of_provide(name, port);
                if let Some(program) = &mut manifest.program {
                    program.network.get_or_insert_default().extend(endpoint);
                }
                provide.endpoint = Some(name.clone());
                continue;
            };
            self.reject::<()>(port, Diagnostic::error(problem).with_help(help));
        }
    }

    fn resource(&mut self, node: &Node) -> Option<Resource<Interpolated>> {
        let fields = self.fields(node, &shape::RESOURCE)?;
        let params = self.defaulted(fields, "params", |r, node| {
            let params = r.fields(node, &shape::PARAMS)?;
            Some(ResourceParams {
                size: r.optional(params, "size", Self::inline),
                retention: r.optional(params, "retention", Self::inline),
                sharing: r.optional(params, "sharing", Self::inline),
            })
        });
        let kind = self.required(fields, "kind", Self::kind)?;
        Some(Resource { kind, params })
    }
}
