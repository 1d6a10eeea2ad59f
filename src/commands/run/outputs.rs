//! Recognises run plans and compiled site outputs, which this amber does not start.

use std::fmt;
use std::path::Path;

use anyhow::{Result, bail};
use serde::Deserialize;

#[derive(Clone, Copy)]
pub enum Output {
    Direct,
    Vm,
    RunPlan,
    Compose,
    Kubernetes,
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Direct => "a direct output",
            Self::Vm => "a VM output",
            Self::RunPlan => "a run plan",
            Self::Compose => "a Compose output",
            Self::Kubernetes => "a Kubernetes output",
        })
    }
}

pub fn compiled_output(target: &str) -> Option<Output> {
    let path = Path::new(target);
    let has = |name: &str| path.join(name).is_file() || (path.ends_with(name) && path.is_file());
    // A project may keep a Compose file of its own beside its manifest.
    let is_project = has("scenario.json5") || has("root.json5") || has("bundle.json");
    let signs = [
        (has("direct-plan.json"), Output::Direct),
        (has("vm-plan.json"), Output::Vm),
        (has("run-plan.json") || is_run_plan(path), Output::RunPlan),
        (has("compose.yaml") && !is_project, Output::Compose),
        (has("kustomization.yaml") && !is_project, Output::Kubernetes),
    ];
    signs
        .into_iter()
        .find_map(|(found, output)| found.then_some(output))
}

fn is_run_plan(path: &Path) -> bool {
    #[derive(Deserialize)]
    struct Tagged {
        schema: String,
    }
    let bytes = path.is_file().then(|| std::fs::read(path).ok()).flatten();
    let tagged = bytes.and_then(|bytes| serde_json::from_slice::<Tagged>(&bytes).ok());
    tagged.is_some_and(|tagged| tagged.schema == "amber.run.plan")
}

pub(super) fn refuse(target: &str) -> Result<()> {
    let Some(output) = compiled_output(target) else {
        return Ok(());
    };
    let remedy = match output {
        Output::Compose => "start it with `docker compose up -d` in its folder",
        Output::Kubernetes => "start it with `kubectl apply -k .` in its folder",
        _ => "this amber cannot start one yet; run the manifest that it was compiled from",
    };
    bail!("{target} is {output}; {remedy}")
}
