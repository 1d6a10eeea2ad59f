//! What `run` writes instead of starting anything.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::ExitCode;

use amber_compiler::Compilation;
use amber_sites::control::MissingInput;
use amber_sites::dynamic::Planned;
use amber_sites::inputs::{Wanted, filled_variable, template};
use amber_sites::plan::RunPlan;
use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::commands::console::{print, report};

pub fn env_file(compilation: &Compilation, file: &Path) -> Result<ExitCode> {
    report(&compilation.diagnostics);
    let wanted = compilation.scenario.as_ref().map(Wanted::of).transpose();
    let Ok(Some(wanted)) = wanted.map_err(|error| report(&[error])) else {
        return Ok(ExitCode::FAILURE);
    };
    if file == Path::new("-") {
        print(template(&wanted))?;
    } else if let Some(variable) = filled_variable(file) {
        bail!(
            "{} already sets {variable}; name another file, or - for stdout",
            file.display()
        );
    } else {
        write_private(file, &template(&wanted))?;
    }
    Ok(ExitCode::SUCCESS)
}

/// Secrets are masked in it.
pub fn launch_bundle(
    planned: &Planned,
    missing: &[MissingInput],
    folder: &Path,
) -> Result<ExitCode> {
    let programs = planned.plan.programs.iter();
    let unlaunchable =
        programs.filter_map(|(moniker, p)| Some((moniker, p.workload.as_ref().err()?)));
    let launch = json!({
        "schema": "amber.launch_bundle",
        "version": 1,
        "programs": planned.topology.programs,
        "edges": planned.topology.edges,
        "missing_inputs": missing,
        "cannot_start": unlaunchable.collect::<std::collections::BTreeMap<_, _>>(),
    });
    let run_plan = json!(RunPlan::new(
        &planned.scenario,
        &planned.placement,
        &planned.plan
    ));
    for (name, content) in [("launch-bundle.json", launch), ("run-plan.json", run_plan)] {
        write_private(&folder.join(name), &format!("{content:#}\n"))?;
    }
    Ok(ExitCode::SUCCESS)
}

fn write_private(path: &Path, text: &str) -> Result<()> {
    let write = || -> io::Result<()> {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        let mut options = File::options();
        let options = options.write(true).create(true).truncate(true).mode(0o600);
        options.open(path)?.write_all(text.as_bytes())
    };
    write().with_context(|| format!("cannot write {}", path.display()))
}
