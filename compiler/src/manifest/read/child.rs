//! Reads children, uses, environments and child templates.

use url::{ParseError, Url};

use super::{Reader, shape};
use crate::Diagnostic;
use crate::manifest::{
    Declaration, Environment, Limits, Reference, TemplateDecl, TemplateManifests, hash_of,
};
use crate::scenario::Backend::{Compose, Direct, Kubernetes, Vm};
use crate::syntax::{Kind, Node};

impl Reader<'_> {
    pub(super) fn declaration(&mut self, node: &Node) -> Option<Declaration> {
        self.blaming(Some(node), |r| {
            if node.get("manifest").is_none() {
                return Some(Declaration {
                    reference: r.reference(node)?,
                    config: None,
                    environment: None,
                    long_form: false,
                });
            }
            let fields = r.fields(node, &shape::DECLARATION)?;
            Some(Declaration {
                config: r.optional_value(fields, "config"),
                environment: r.optional(fields, "environment", Self::string),
                reference: r.required(fields, "manifest", Self::reference)?,
                long_form: true,
            })
        })
    }

    fn reference(&mut self, node: &Node) -> Option<Reference> {
        match node.kind {
            Kind::String(_) => self.url(node).map(|url| Reference { url, digest: None }),
            Kind::Object(_) => {
                let fields = self.fields(node, &shape::REFERENCE)?;
                let digest = self.optional(fields, "digest", Self::digest);
                let url = self.required(fields, "url", Self::url)?;
                Some(Reference { url, digest })
            }
            _ => self.mismatch(node, "the path or URL of a manifest"),
        }
    }

    fn url(&mut self, node: &Node) -> Option<String> {
        let text = self.str(node)?;
        let message = match Url::parse(text) {
            Ok(url) => return Some(url.into()),
            Err(_) if text.is_empty() => "the path of a manifest cannot be empty".to_owned(),
            Err(ParseError::RelativeUrlWithoutBase) => return Some(text.to_owned()),
            Err(error) => format!("`{text}` is not a valid URL: {error}"),
        };
        self.reject(node, Diagnostic::error(message))
    }

    fn digest(&mut self, node: &Node) -> Option<String> {
        let text = self.string(node)?;
        if hash_of(&text).is_some() {
            return Some(text);
        }
        let error = Diagnostic::error("a digest is `sha256:` and 44 characters of base64").with_help(
            "it is not the file's checksum; copy the component's `digest` from the output of `amber compile --output`",
        );
        self.reject(node, error)
    }

    pub(super) fn environment(&mut self, node: &Node) -> Option<Environment> {
        let fields = self.fields(node, &shape::ENVIRONMENT)?;
        Some(Environment {
            extends: self.optional(fields, "extends", Self::string),
            resolvers: self.defaulted(fields, "resolvers", Self::strings),
        })
    }

    pub(super) fn template(&mut self, node: &Node) -> Option<TemplateDecl> {
        let fields = self.fields(node, &shape::TEMPLATE)?;
        Some(TemplateDecl {
            manifest: self.optional(fields, "manifest", |r, node| match node.kind {
                Kind::Array(_) => r.list(node, Self::reference).map(TemplateManifests::Many),
                _ => r.reference(node).map(TemplateManifests::One),
            }),
            config: self.defaulted(fields, "config", |r, n| r.lenient_map(n, Self::free_form)),
            bindings: self.defaulted(fields, "bindings", |r, n| r.lenient_map(n, Self::selector)),
            visible_exports: self.defaulted(fields, "visible_exports", Self::strings),
            limits: self.optional(fields, "limits", Self::limits),
            possible_backends: self.defaulted(fields, "possible_backends", |r, node| {
                r.list(node, |r, item| {
                    r.choice(item, "backend", &[Direct, Vm, Compose, Kubernetes])
                })
            }),
        })
    }

    fn limits(&mut self, node: &Node) -> Option<Limits> {
        let fields = self.fields(node, &shape::LIMITS)?;
        Some(Limits {
            max_live_children: self
                .optional(fields, "max_live_children", |r, n| r.integer(n, u32::MAX)),
            name_pattern: self.optional(fields, "name_pattern", Self::string),
        })
    }

    fn selector(&mut self, node: &Node) -> Option<String> {
        let text = self.str(node)?;
        let segments: Vec<&str> = text.split('.').collect();
        let well_formed = matches!(
            segments[..],
            ["slots" | "provides" | "resources" | "external", _] | ["children", _, "exports", _]
        );
        if well_formed && !segments.contains(&"") {
            return Some(text.to_owned());
        }
        let error = Diagnostic::error(format!("`{text}` is not a selector")).with_help(
            "write `slots.NAME`, `provides.NAME`, `resources.NAME`, `external.NAME` or `children.CHILD.exports.NAME`",
        );
        self.reject(node, error)
    }
}
