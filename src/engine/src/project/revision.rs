//! The plan that a project's files give at one moment.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use amber_compiler::{Compilation, Diagnostic, Overlays};
use amber_control::{MissingInput, Pruned, ROOT_NAMES};
use amber_plan::inputs::{Inputs, TextFile, Wanted};
use amber_plan::{Development, Placement, Planner};
use amber_sites::dynamic::Planned;

use super::Project;
use crate::state::Trust;

const NOTHING_TO_RUN: &str = "this scenario has no program to run";
const HOW_TO_KEEP: &str = "a program lives only when something it provides is bound or exported";

/// The project as it stood when it was read.
#[derive(Default)]
pub struct Revision {
    pub diagnostics: Vec<Diagnostic>,
    pub missing: Vec<MissingInput>,
    /// The variables whose answers were needed and valid.
    pub answered: Vec<String>,
    /// Absent if any diagnostic is an error.
    pub planned: Option<Planned>,
    /// Every file that was read, or would have been if it existed.
    pub files: Vec<PathBuf>,
}

impl Project {
    pub fn revise(&self, mut compilation: Compilation) -> Revision {
        let settings = self.placement.iter().chain(&self.development);
        let files = settings.filter_map(TextFile::on_disk);
        let files = files
            .chain(self.sources.files())
            .chain(self.manifest.as_deref());
        let mut revision = Revision {
            diagnostics: std::mem::take(&mut compilation.diagnostics),
            files: files.map(Path::to_owned).collect(),
            ..Revision::default()
        };
        revision.files.extend(compilation.files.iter().cloned());
        let planned = self.plan(compilation, &mut revision);
        revision.diagnostics.sort_by_key(|d| d.severity);
        let has_errors = revision.diagnostics.iter().any(Diagnostic::is_error);
        revision.planned = planned.filter(|_| !has_errors);
        revision
    }

    /// The overlays' own programs, which take the project's inputs but not its placement.
    pub fn revise_helpers(&self, overlays: &Overlays) -> Revision {
        let mut project = self.clone();
        project.placement = None;
        let mut revision = project.revise(Compilation {
            scenario: Some(overlays.helpers.clone()),
            ..Compilation::default()
        });
        // The other warnings are about settings that are meant for the scenario itself.
        revision.diagnostics.retain(Diagnostic::is_error);
        revision
    }

    fn plan(&self, mut compilation: Compilation, revision: &mut Revision) -> Option<Planned> {
        let diagnostics = &mut revision.diagnostics;
        let placement = self.placement.as_ref();
        let placement = placement.map(|file| Placement::read(file, diagnostics));
        let development = self.development.as_ref().filter(|file| file.exists());
        let development = development.map(|file| Development::read(file, diagnostics));
        let mut development = development.unwrap_or_default();
        let scenario = compilation.scenario.take()?;
        let wanted = Wanted::of(&scenario);
        let wanted = wanted.map_err(|error| diagnostics.push(error)).ok()?;
        let mut inputs = Inputs::resolve(&wanted, &self.sources);
        if let Some(folder) = self.folder(&scenario) {
            // The next run would open one of these, if a program made it.
            let roots = ROOT_NAMES.map(|name| folder.join(name));
            let files = [&revision.files[..], &roots, &[self.target.clone().into()]].concat();
            development.set_project(&folder, &scenario, &files);
        }
        let paths = development.resolve_paths(&scenario);
        if self.confirm(&paths, &scenario, diagnostics) {
            inputs.read_env_files(&paths, &wanted, &self.sources);
        }
        if self.output_storage.is_some() {
            inputs.make_slots_optional();
        }
        diagnostics.append(&mut inputs.diagnostics);
        revision.missing.clone_from(&inputs.missing);
        revision.answered.clone_from(&inputs.answered);
        revision.files.extend(inputs.files.iter().cloned());
        if diagnostics.iter().any(Diagnostic::is_error) {
            return None;
        }
        let placement = placement.unwrap_or_default();
        let runs = |moniker: &str| scenario.components.iter().any(|c| c.moniker == moniker);
        // An outline has no interposers.
        development.forget(|moniker| compilation.is_of_overlays(moniker) && !runs(moniker));
        let planner = Planner {
            wanted: &wanted,
            inputs: &inputs,
            placement: &placement,
            development: &development,
        };
        let (mut plan, mut topology) = planner.plan(diagnostics)?;
        if plan.programs.is_empty() {
            diagnostics.push(Diagnostic::warning(NOTHING_TO_RUN).with_help(HOW_TO_KEEP));
        }
        self.hide_state(&mut plan.hidden);
        let manifest = |moniker| compilation.manifests.get(moniker).map(PathBuf::from);
        let pruned = compilation.pruned.iter().map(|pruned| Pruned {
            moniker: pruned.moniker.clone(),
            manifest: manifest(&pruned.moniker).filter(|path| path.is_absolute()),
            reason: pruned.reason.clone(),
        });
        topology.pruned = pruned.collect();
        Some(Planned {
            plan,
            topology,
            scenario,
            inputs,
            placement,
            development,
            executables: BTreeMap::new(),
        })
    }

    /// Adds the state folders, and whatever a hidden link leads to.
    fn hide_state(&self, hidden: &mut Vec<PathBuf>) {
        hidden.extend(self.state_folders());
        hidden.extend(self.output_storage.clone());
        hidden.extend(Trust::folder());
        hidden.extend(self.own_storage().map(|root| root.path().to_owned()));
        let real: Vec<_> = hidden.iter().flat_map(|path| path.canonicalize()).collect();
        hidden.extend(real);
        hidden.sort();
        hidden.dedup();
    }
}
