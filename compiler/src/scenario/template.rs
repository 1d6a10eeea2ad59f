//! What a component may create while it runs.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;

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
    /// The manifest in its canonical form.
    pub manifest: Value,
}
