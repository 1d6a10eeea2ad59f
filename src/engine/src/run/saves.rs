//! Decides what becomes of each reading of the files.

use std::panic::resume_unwind;
use std::sync::Arc;

use amber_compiler::{Diagnostic, Location, Source, encoding, syntax};
use amber_control::{Event, Problems, ProgramInfo};
use amber_plan::{Plan, RunPlan};
use amber_sites::dynamic::Planned;
use tokio::task::{JoinError, spawn_blocking};

use super::Engine;
use crate::exports::FixedPorts;
use crate::start::RunFiles;
use crate::watch::Reading;

impl Engine {
    pub(super) async fn consider(&mut self, Reading { revision, is_save }: Reading) {
        self.restore_files();
        let setbacks = revision.planned.iter().flat_map(|p| self.setbacks(p));
        let mut diagnostics: Vec<Diagnostic> = setbacks.collect();
        let planned = revision.planned.filter(|_| diagnostics.is_empty());
        diagnostics.extend(revision.diagnostics);
        self.problems = Problems {
            diagnostics,
            running_last_good: planned.is_none() && self.applied.is_some(),
        };
        self.publish_problems();
        // Even the same list answers a form that was sent back with the same mistake.
        if is_save && !revision.missing.is_empty() {
            self.republish(Event::MissingInputs(revision.missing))
        } else {
            self.update(Event::MissingInputs(revision.missing))
        }
        if let Some(planned) = planned {
            let differs =
                (self.applied.as_ref()).is_none_or(|old| !is_same(&old.plan, &planned.plan));
            let numbers = |ports: &FixedPorts| {
                Vec::from_iter(ports.iter().map(|(n, (p, _))| (n.clone(), *p)))
            };
            let differs = differs || numbers(&fixed_ports(&planned)) != numbers(&self.fixed_ports);
            // What a save means for dynamic children does not show in the files' own plan.
            let differs = differs || (is_save && !planned.scenario.manifest_catalog.is_empty());
            if self.is_held && self.applied.is_some() {
                self.waiting = (differs || (!is_save && self.waiting.is_some())).then_some(planned);
            } else if differs || is_save {
                self.apply(planned).await;
            }
        }
        self.publish_hold();
    }

    pub(super) async fn hold(&mut self, held: bool) {
        self.is_held = held;
        if let Some(planned) = self.waiting.take_if(|_| !held) {
            self.apply(planned).await;
        }
        self.publish_hold();
    }

    pub(super) fn publish_hold(&mut self) {
        let (held, pending) = (self.is_held, self.waiting.is_some());
        self.update(Event::Hold { held, pending });
    }

    fn publish_problems(&mut self) {
        let mut problems = self.problems.clone();
        problems.diagnostics.splice(..0, self.port_errors.clone());
        self.update(Event::Problems(problems));
    }

    async fn apply(&mut self, planned: Planned) {
        let planned = Arc::new(planned);
        self.applied = Some(planned.clone());
        // It compiles the dynamic children again.
        let (director, given) = (self.director.clone(), planned.clone());
        let applied = spawn_blocking(move || director.apply(given)).await;
        if let Err(Ok(panic)) = applied.map_err(JoinError::try_into_panic) {
            resume_unwind(panic);
        }
        self.fixed_ports = fixed_ports(&planned);
        self.port_errors = self.exports.fix(&self.fixed_ports).await;
        self.publish_problems();
        self.refresh_exports().await;

        let run_plan = RunPlan::new(&planned.scenario, &planned.placement, &planned.plan);
        let record = &mut self.files.owned.record;
        record.scope.clone_from(&planned.plan.scope);
        record.sites = run_plan.sites();
        self.check_saved(self.files.owned.save_plan(&run_plan));
    }

    /// A save that would leave a good program with nothing to launch is a broken save.
    fn setbacks(&self, planned: &Planned) -> Vec<Diagnostic> {
        let setback = |info: &ProgramInfo| {
            let before = self.applied.as_ref()?.plan.programs.get(&info.moniker)?;
            let cause = planned
                .plan
                .programs
                .get(&info.moniker)?
                .broken_since(before)?;
            let error = Diagnostic::error(format!("{} could not start: {cause}", info.moniker));
            Some(program_key(info).into_iter().fold(error, Diagnostic::at))
        };
        planned
            .topology
            .programs
            .iter()
            .filter_map(setback)
            .collect()
    }

    /// The state folder goes with the project's when that is replaced, or cleaned by git.
    fn restore_files(&mut self) {
        if !self.files.owned.is_missing() {
            return;
        }
        let record = self.files.owned.record.clone();
        drop(self.files.storage_lock.take());
        match RunFiles::make(&self.settings.project, record, self.handle.clone()) {
            Ok(files) => self.files = files,
            Err(error) => tracing::warn!("cannot make the run's folder again: {error:#}"),
        }
    }
}

fn fixed_ports(planned: &Planned) -> FixedPorts {
    let mut ports = planned.development.export_ports().clone();
    ports.retain(|name, _| planned.plan.exports.contains_key(name));
    ports
}

fn is_same(old: &Plan, new: &Plan) -> bool {
    old.programs == new.programs && old.exports == new.exports && old.hidden == new.hidden
}

fn program_key(program: &ProgramInfo) -> Option<Location> {
    let path = program.manifest.as_ref()?;
    let text = encoding::decode(&std::fs::read(path).ok()?).ok()?.text;
    let source = Source::new(path.to_string_lossy(), text);
    let root = syntax::parse(&source).ok()?;
    Some(source.locate(root.as_object()?.member("program")?.key_span.clone()))
}
