//! Child templates, and the catalog of the manifests that they may instantiate.

use std::collections::{BTreeMap, HashSet};

use super::Tree;
use crate::resolve::Unit;
use crate::scenario::{
    CatalogEntry, CatalogManifest, ChildTemplate, TemplateBinding, TemplateConfig, TemplateLimits,
};

pub(super) fn of(unit: &Unit) -> BTreeMap<String, ChildTemplate> {
    let declared = unit.document.manifest.child_templates.iter();
    let templates = declared.map(|(name, declared)| {
        let mut urls: Vec<String> = unit.templates[name]
            .iter()
            .map(|unit| unit.url.to_string())
            .collect();
        urls.sort();
        let config = declared.config.clone().into_iter();
        let bindings = declared.bindings.clone().into_iter();
        let template = ChildTemplate {
            manifests: declared.manifest.is_some().then_some(urls),
            config: config
                .map(|(key, value)| (key, TemplateConfig::Prefilled { value }))
                .collect(),
            bindings: bindings
                .map(|(slot, selector)| (slot, TemplateBinding::Prefilled { selector }))
                .collect(),
            visible_exports: declared.visible_exports.clone(),
            limits: declared.limits.as_ref().map(|limits| TemplateLimits {
                max_live_children: limits.max_live_children,
                name_pattern: limits.name_pattern.clone(),
            }),
            possible_backends: declared.possible_backends.clone(),
        };
        (name.clone(), template)
    });
    templates.collect()
}

pub(crate) fn catalog(tree: &Tree) -> BTreeMap<String, CatalogEntry> {
    let owners = tree.instances.iter().map(|instance| instance.unit);
    let listed = owners.flat_map(|unit| unit.templates.values().flatten());
    catalog_of(listed.map(AsRef::as_ref).collect())
}

/// These manifests, with their children and templates at any depth.
pub(crate) fn catalog_of(mut pending: Vec<&Unit>) -> BTreeMap<String, CatalogEntry> {
    let mut seen = HashSet::new();
    let mut catalog = BTreeMap::new();
    while let Some(unit) = pending.pop() {
        if seen.insert(&unit.url) {
            let entry = CatalogEntry {
                source_ref: unit.url.to_string(),
                digest: unit.document.digest.clone(),
                manifest: CatalogManifest(unit.document.clone()),
            };
            catalog.insert(unit.url.to_string(), entry);
            pending.extend(
                unit.children
                    .values()
                    .chain(unit.templates.values().flatten())
                    .map(AsRef::as_ref),
            );
        }
    }
    catalog
}
