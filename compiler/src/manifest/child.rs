//! How a manifest names other manifests.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::scenario::Backend;

#[derive(Debug, Serialize)]
pub(crate) struct Reference {
    /// Absolute and normalised, or relative as written.
    pub url: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
}

/// A child or a use.
#[derive(Debug)]
pub(crate) struct Declaration {
    pub reference: Reference,
    pub config: Option<Value>,
    pub environment: Option<String>,
    /// Whether it is written with the key `manifest`, which the digest tells apart.
    pub long_form: bool,
}

#[derive(Debug, Serialize)]
pub(crate) struct Environment {
    pub extends: Option<String>,
    pub resolvers: Vec<String>,
}

#[derive(Debug, Serialize)]
pub(crate) struct TemplateDecl {
    pub manifest: Option<TemplateManifests>,
    pub config: BTreeMap<String, Value>,
    pub bindings: BTreeMap<String, String>,
    pub visible_exports: Vec<String>,
    pub limits: Option<Limits>,
    pub possible_backends: Vec<Backend>,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum TemplateManifests {
    One(Reference),
    Many(Vec<Reference>),
}

#[derive(Debug, Serialize)]
pub(crate) struct Limits {
    pub max_live_children: Option<u32>,
    pub name_pattern: Option<String>,
}

impl TemplateDecl {
    pub fn references(&self) -> &[Reference] {
        match &self.manifest {
            None => &[],
            Some(TemplateManifests::One(reference)) => std::slice::from_ref(reference),
            Some(TemplateManifests::Many(references)) => references,
        }
    }
}

/// The bytes of a well-formed digest.
pub(crate) fn hash_of(digest: &str) -> Option<[u8; 32]> {
    let bytes = STANDARD.decode(digest.strip_prefix("sha256:")?).ok()?;
    bytes.try_into().ok()
}

impl Serialize for Declaration {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.long_form {
            return self.reference.serialize(serializer);
        }
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("manifest", &self.reference)?;
        map.serialize_entry("config", &self.config)?;
        map.serialize_entry("environment", &self.environment)?;
        map.end()
    }
}
