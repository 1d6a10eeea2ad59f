//! Describes a template, as it is written or as it applies to one manifest.

use amber_compiler::dynamic::Blueprint;
use amber_compiler::scenario::{ChildTemplate, TemplateBinding, TemplateConfig};
use serde_json::{Value, json};

use super::Realm;
use crate::dynamic::api::{Code, Fault};

pub fn prefilled_config(template: &ChildTemplate) -> impl Iterator<Item = (&String, &Value)> {
    template
        .config
        .iter()
        .filter_map(|(field, setting)| match setting {
            TemplateConfig::Prefilled { value } => Some((field, value)),
            TemplateConfig::Open { .. } => None,
        })
}

pub fn prefilled_selector<'a>(template: &'a ChildTemplate, slot: &str) -> Option<&'a String> {
    match template.bindings.get(slot)? {
        TemplateBinding::Prefilled { selector } => Some(selector),
        TemplateBinding::Open { .. } => None,
    }
}

pub fn visible_exports(template: &ChildTemplate, blueprint: &Blueprint) -> Vec<String> {
    if template.visible_exports.is_empty() {
        blueprint.exports().cloned().collect()
    } else {
        template.visible_exports.clone()
    }
}

/// The manifest must declare all that the template mentions.
pub fn check_fit(template: &ChildTemplate, blueprint: &Blueprint) -> Result<(), Fault> {
    let lacks = |code: Code, what: &str, name: &String| {
        Err(code.because(format!(
            "the template names the {what} `{name}`, which the manifest does not declare"
        )))
    };
    let fields = blueprint.config_fields();
    if let Some((field, _)) =
        prefilled_config(template).find(|(f, _)| !fields.contains_key(f.as_str()))
    {
        return lacks(Code::InvalidConfig, "config field", field);
    }
    let mut slots = template
        .bindings
        .keys()
        .filter(|slot| prefilled_selector(template, slot).is_some());
    if let Some(slot) = slots.find(|slot| !blueprint.slots().contains_key(*slot)) {
        return lacks(Code::InvalidBinding, "slot", slot);
    }
    let mut visible = template.visible_exports.iter();
    let unknown = visible.find(|name| !blueprint.exports().any(|export| export == *name));
    unknown.map_or(Ok(()), |export| {
        lacks(Code::InvalidConfig, "export", export)
    })
}

fn mode(template: &ChildTemplate) -> &'static str {
    match template.manifests.as_deref() {
        None => "open",
        Some([_]) => "exact",
        Some(_) => "bounded",
    }
}

fn summary(name: &str, template: &ChildTemplate) -> Value {
    let mut summary = json!({ "name": name });
    if !template.possible_backends.is_empty() {
        summary["possible_backends"] = json!(template.possible_backends);
    }
    summary
}

impl Realm<'_> {
    pub fn list_templates(&self) -> Value {
        let templates = self
            .component
            .child_templates
            .iter()
            .map(|(name, template)| {
                let mut summary = summary(name, template);
                summary["mode"] = json!(mode(template));
                summary
            });
        json!({ "templates": Vec::from_iter(templates) })
    }

    pub fn describe_template(&self, name: &str) -> Result<Value, Fault> {
        let template = self.template(name)?;
        let mut described = summary(name, template);
        let reference = |url: &String| {
            let entry = self.grown.scenario.manifest_catalog.get(url);
            json!({ "url": url, "digest": entry.map(|entry| &entry.digest) })
        };
        described["manifest"]["mode"] = json!(mode(template));
        match template.manifests.as_deref() {
            None => {}
            Some([only]) => described["manifest"]["manifest"] = reference(only),
            Some(all) => described["manifest"]["manifests"] = all.iter().map(reference).collect(),
        }
        for (field, value) in prefilled_config(template) {
            described["config"][field] = json!({ "state": "prefilled", "value": value });
        }
        for slot in template.bindings.keys() {
            if let Some(selector) = prefilled_selector(template, slot) {
                described["bindings"][slot] = json!({ "state": "prefilled", "selector": selector });
            }
        }
        if !template.visible_exports.is_empty() {
            described["exports"]["visible"] = json!(template.visible_exports);
        }
        if let Some(most) = template.limits.as_ref().and_then(|l| l.max_live_children) {
            described["limits"]["max_live_children"] = json!(most);
        }
        Ok(described)
    }

    pub fn resolve_template(&self, name: &str, blueprint: &Blueprint) -> Result<Value, Fault> {
        let (template, mut described) = (self.template(name)?, self.describe_template(name)?);
        check_fit(template, blueprint)?;
        let reference = json!({ "url": blueprint.url(), "digest": blueprint.digest() });
        described["manifest"] = json!({ "mode": "exact", "manifest": reference });
        for (field, required) in blueprint.config_fields() {
            if !prefilled_config(template).any(|(prefilled, _)| prefilled == field) {
                described["config"][field] = json!({ "state": "open", "required": required });
            }
        }
        let offers = self.selectors().into_iter();
        let offers = Vec::from_iter(offers.filter_map(|s| Some((self.select(&s)?.capability, s))));
        for (name, slot) in blueprint.slots() {
            if prefilled_selector(template, name).is_some() {
                continue;
            }
            let open = &mut described["bindings"][name];
            *open =
                json!({ "state": "open", "optional": slot.optional, "compatible_kind": slot.kind });
            let fitting = offers
                .iter()
                .filter(|(capability, _)| *capability == slot.capability());
            if let candidates @ [_, ..] = &Vec::from_iter(fitting.map(|(_, selector)| selector))[..]
            {
                open["candidates"] = json!(candidates);
            }
        }
        if let visible @ [_, ..] = &visible_exports(template, blueprint)[..] {
            described["exports"]["visible"] = json!(visible);
        }
        Ok(described)
    }
}
