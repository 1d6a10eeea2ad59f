//! Runs a scenario's overlays. Their programs are a short run of their own, which leaves nothing.

mod calls;
mod job;
mod monitor;
mod reruns;
mod session;

use std::path::Path;

use amber_compiler::{Compilation, Diagnostic, Scenario};
use anyhow::Result;

use super::{Project, RunFlags};
use crate::runtime::{Signals, block_on};
use job::{Failure, Job};
pub(super) use reruns::{Progress, Reruns, RunningOverlays};

/// Completes a compilation that waits for overlays. A signal stops them, and fails it.
pub fn apply_overlays(project: &Project, compilation: &mut Compilation) -> Result<()> {
    let Some(overlays) = compilation.overlays.take() else {
        return Ok(());
    };
    let applied = match Job::new(&overlays, &project.revise_helpers(&overlays)) {
        Err(errors) => Err(errors),
        Ok(job) => {
            let outcome = block_on(async {
                let mut signals = Signals::catch()?;
                Ok(session::run(&job, signals.next()).await)
            })?;
            job.conclude(&outcome).map_err(|error| vec![error])
        }
    };
    settle(compilation, applied);
    Ok(())
}

/// The same for a command that takes no inputs, but for `.env` and the environment.
pub fn apply_overlays_of(target: &Path, compilation: &mut Compilation) -> Result<()> {
    if compilation.overlays.is_some() {
        let project = Project::new(&target.to_string_lossy(), &RunFlags::default())?;
        apply_overlays(&project, compilation)?;
    }
    Ok(())
}

fn settle(compilation: &mut Compilation, applied: Result<Scenario, Vec<Diagnostic>>) {
    match applied {
        Ok(scenario) => compilation.scenario = Some(scenario),
        Err(errors) => compilation.diagnostics.extend(errors),
    }
}
