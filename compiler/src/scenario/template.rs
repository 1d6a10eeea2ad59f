//! What a component may create while it runs.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

use crate::manifest::Document;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChildTemplate {
    /// Keys of the manifest catalog. Without a list, any manifest may be used.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub manifests: Option<Vec<String>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub config: BTreeMap<String, TemplateConfig>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub bindings: BTreeMap<String, TemplateBinding>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub visible_exports: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limits: Option<TemplateLimits>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub possible_backends: Vec<Backend>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "mode", rename_all = "snake_case")]
pub enum TemplateConfig {
    Prefilled { value: Value },
    Open { required: bool },
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "mode", rename_all = "snake_case")]
pub enum TemplateBinding {
    Prefilled { selector: String },
    Open { optional: bool },
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct TemplateLimits {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max_live_children: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name_pattern: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Backend {
    Direct,
    Vm,
    Compose,
    Kubernetes,
}

/// A manifest that a template may instantiate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CatalogEntry {
    pub source_ref: String,
    pub digest: String,
    pub manifest: CatalogManifest,
}

/// A valid manifest, which is serialized in its canonical form with its metadata.
#[derive(Clone, Debug)]
pub struct CatalogManifest(pub(crate) Arc<Document>);

impl PartialEq for CatalogManifest {
    fn eq(&self, other: &Self) -> bool {
        self.0.digest == other.0.digest && self.0.manifest.metadata == other.0.manifest.metadata
    }
}

impl Serialize for CatalogManifest {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.manifest.with_metadata().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for CatalogManifest {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Value::deserialize(deserializer)?.to_string();
        let document = Document::read_alone("catalog", text.as_bytes())
            .map_err(|invalid| serde::de::Error::custom(&invalid.errors[0].message))?;
        Ok(Self(Arc::new(document)))
    }
}
