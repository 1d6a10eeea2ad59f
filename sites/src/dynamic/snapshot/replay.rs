//! Reads a snapshot's children and grants back from a placement file.

use std::sync::Arc;

use amber_compiler::Scenario;
use amber_compiler::scenario::TemplateConfig;
use amber_plan::Provide;
use amber_plan::saved::{InputBinding, Saved, SavedChild, SavedSource};
use serde_json::Value;

use super::renumber;
use crate::dynamic::children::{Child, Family, Source, Stage, Supply};

/// The children are yet to be compiled.
pub fn family(saved: &Saved, scenario: &Scenario) -> Family {
    let mut children = Vec::from_iter(saved.children.iter().filter_map(|c| child(c, scenario)));
    renumber(&mut children);
    Family {
        last_id: children.len() as u64,
        replayed: children.iter().map(Child::moniker).collect(),
        children,
    }
}

fn child(saved: &SavedChild, scenario: &Scenario) -> Option<Child> {
    let (realm, top, blueprint) = saved.find(scenario)?;
    let template = realm.child_templates.get(&saved.template_name)?;
    let mut config = top
        .config
        .as_ref()
        .and_then(Value::as_object)
        .cloned()
        .unwrap_or_default();
    config.retain(|field, _| {
        !matches!(
            template.config.get(field),
            Some(TemplateConfig::Prefilled { .. })
        )
    });
    let bindings = saved.input_bindings.iter();
    Some(Child {
        id: 0,
        realm: realm.moniker.clone(),
        name: saved.name.clone(),
        template: saved.template_name.clone(),
        blueprint: Arc::new(blueprint),
        config: Arc::new(config),
        bindings: bindings
            .map(|b| (b.slot.clone(), supplies(b, scenario)))
            .collect(),
        fragment: None,
        visible_exports: Vec::new(),
        stage: Stage::Live,
        early_creator: None,
    })
}

/// A slot with no source had lost its provider, and stays dead.
fn supplies(binding: &InputBinding, scenario: &Scenario) -> Vec<Supply> {
    let supplies = binding
        .sources
        .iter()
        .filter_map(|SavedSource { from, weak }| {
            let (source, weak) = (Source::of(scenario, from)?, *weak);
            Some(Supply { source, weak })
        });
    let mut supplies = Vec::from_iter(supplies);
    if supplies.is_empty() {
        let source = Source::Gone(Provide::departed("its provider", &binding.slot, false));
        supplies.push(Supply { source, weak: true });
    }
    supplies
}
