//! Reads the top level, and the capabilities declared there.

use semver::Version;

use super::Reader;
use super::shape::{self, Fields};
use crate::Diagnostic;
use crate::manifest::Manifest;
use crate::scenario::CapabilityKind::{self, A2a, Component, Docker, Http, Kvm, Llm, Mcp, Storage};
use crate::scenario::{Capability, Interpolated, Provide, Resource, ResourceParams, Slot};
use crate::syntax::Node;

impl Reader<'_> {
    pub(super) fn manifest(&mut self, node: &Node) -> Option<Manifest> {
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
        manifest.resolve_own_names();
        Some(manifest)
    }

    fn version(&mut self, node: &Node) -> Option<Version> {
        let version = node.as_str().and_then(|text| Version::parse(text).ok());
        version.or_else(|| {
            let error = Diagnostic::error("`manifest_version` is a string with three numbers")
                .with_help("write \"0.4.0\"; it is the version of the manifest language, not of your component");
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
