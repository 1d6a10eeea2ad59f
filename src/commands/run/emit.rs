//! What `run` writes instead of starting anything.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::process::ExitCode;

use amber_compiler::Diagnostic;
use amber_control::MissingInput;
use amber_engine::errors::as_error;
use amber_engine::loader::Loader;
use amber_engine::{Project, apply_overlays};
use amber_plan::RunPlan;
use amber_plan::inputs::{Wanted, filled_variable, template};
use amber_sites::dynamic::Planned;
use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::commands::console::{print, report};

pub fn env_file(project: &Project, loader: &Loader, file: &Path) -> Result<ExitCode> {
    let mut compilation = project.compile(loader);
    let overlays = compilation.overlays.clone();
    let lacks_inputs = |overlays| !project.revise_helpers(overlays).missing.is_empty();
    if overlays.as_deref().is_some_and(lacks_inputs) {
        compilation = project.outline(loader, None);
        let warning = Diagnostic::warning(
            "the overlays cannot run without their inputs, so any that only an interposer needs \
             are left out",
        );
        let help = "set them, and `--emit-env-file -` then lists every input";
        compilation.diagnostics.push(warning.with_help(help));
    }
    apply_overlays(project, &mut compilation)?;
    report(&compilation.diagnostics);
    let Some(scenario) = &compilation.scenario else {
        return Ok(ExitCode::FAILURE);
    };
    let mut wanted = vec![Wanted::of(scenario).map_err(as_error)?];
    if let Some(overlays) = &overlays {
        wanted.push(Wanted::of(&overlays.helpers).map_err(as_error)?);
    }
    let text = template(&wanted);
    if file == Path::new("-") {
        print(text)?;
    } else if let Some(variable) = filled_variable(file) {
        bail!(
            "{} already sets {variable}; name another file, or - for stdout",
            file.display()
        );
    } else {
        write_private(file, &text)?;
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
