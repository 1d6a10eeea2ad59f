//! Writes run plans, and reads them back as a scenario and a placement.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use amber_compiler::{Compilation, Diagnostic, Scenario};
use amber_control::SiteKind;
use amber_plan::inputs::TextFile;
use amber_plan::{Placement, RunPlan};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::blueprint::lay_out;
use super::main_file;

/// In the plan of a direct or VM output. The reference's has none.
pub(super) const OUTPUT_VERSION_KEY: &str = "amber_output_version";
pub(super) const OUTPUT_VERSION: u32 = 1;
const SCHEMA: &str = "amber.run.plan";

/// The text of a run plan.
pub fn run_plan(
    scenario: &Scenario,
    placement: &Placement,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<String> {
    let layout = lay_out(scenario, placement, BTreeMap::new(), diagnostics)?;
    Some(super::pretty(&RunPlan::new(
        scenario,
        placement,
        &layout.plan,
    )))
}

/// A scenario that was compiled earlier. All the rest of its plan is worked out again.
#[derive(Clone, Serialize, Deserialize)]
pub struct Packaged {
    pub path: PathBuf,
    /// It is a direct or VM output, and not a bare run plan.
    pub is_output: bool,
    scenario: String,
    placement: String,
}

impl Packaged {
    /// Gives nothing if `target` is neither such a file nor a folder with one.
    pub fn at(target: &Path) -> Result<Option<Self>, Diagnostic> {
        let outputs = [SiteKind::Direct, SiteKind::Vm].map(main_file);
        let mut inside = outputs
            .iter()
            .chain(&["run-plan.json"])
            .map(|name| target.join(name));
        let found = inside.find(|path| path.is_file());
        let Ok(path) = found.as_deref().unwrap_or(target).canonicalize() else {
            return Ok(None);
        };
        let bytes = path.is_file().then(|| std::fs::read(&path).ok()).flatten();
        let text = bytes.and_then(|bytes| amber_compiler::encoding::decode(&bytes).ok());
        let plan: Value =
            (text.and_then(|text| serde_json::from_str(&text.text).ok())).unwrap_or_default();
        let is_output = outputs.iter().any(|name| path.ends_with(name));
        let is_ours = if is_output {
            plan[OUTPUT_VERSION_KEY] == OUTPUT_VERSION
        } else if plan["schema"] != SCHEMA && found.is_none() {
            return Ok(None);
        } else {
            plan["version"] == RunPlan::VERSION
        };
        if !is_ours {
            let what = if is_output { "an output" } else { "a run plan" };
            let message = format!(
                "{} is {what} of a version that this amber does not read",
                path.display()
            );
            return Err(Diagnostic::error(message).with_help("compile it again with this amber"));
        }
        Ok(Some(Self {
            scenario: plan["base_scenario"].to_string(),
            placement: format!("{:#}", placement_of(&plan)),
            is_output,
            path,
        }))
    }

    pub fn compilation(&self) -> Compilation {
        let mut compilation = Compilation::default();
        let scenario = Scenario::from_ir(&self.scenario);
        compilation.scenario = scenario.map_err(|e| compilation.diagnostics.push(e)).ok();
        compilation
    }

    pub fn placement(&self) -> TextFile {
        TextFile::unsaved(self.path.with_extension("placement"), &self.placement)
    }
}

fn placement_of(plan: &Value) -> Value {
    let map = |key: &str| plan[key].as_object().cloned().unwrap_or_default();
    let (mut components, defaults) = (map("placement_components"), map("defaults"));
    for (moniker, site) in map("assignments") {
        if components.contains_key(&moniker) || !defaults.values().any(|default| *default == site) {
            components.insert(moniker, site);
        }
    }
    let mut placement = json!({
        "schema": "amber.run.placement",
        "version": 1,
        "sites": map("offered_sites"),
        "defaults": defaults,
        "components": components,
    });
    for key in ["dynamic_capabilities", "framework_children"] {
        if let Some(state) = plan.get(key) {
            placement[key] = state.clone();
        }
    }
    placement
}
