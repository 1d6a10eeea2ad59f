//! What the workbench knows of the run: the latest event of each kind.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use amber_control::{
    Event, ExportUrl, MissingInput, Problems, ProgramInfo, Pruned, RunInfo, RunPhase, State,
    Status, Topology, Usage,
};

#[derive(Default)]
pub struct Run {
    pub info: Option<RunInfo>,
    pub topology: Arc<Topology>,
    /// The first compilation is over.
    pub compiled: bool,
    pub stopping: bool,
    pub problems: Problems,
    pub missing: Vec<MissingInput>,
    pub exports: Vec<ExportUrl>,
    pub held: bool,
    /// A save waits for the hold's release.
    pub pending: bool,
    pub statuses: BTreeMap<String, Status>,
    /// As shown, so that a change too small to see draws nothing.
    pub usage: BTreeMap<String, String>,
}

impl Run {
    /// Returns whether anything changed.
    pub fn apply(&mut self, event: &Event) -> bool {
        match event {
            Event::Run(info) => self.info = Some(info.clone()),
            Event::Topology(topology) => {
                (self.topology, self.compiled) = (topology.clone(), true);
                let listed = BTreeSet::from_iter(topology.programs.iter().map(|p| &p.moniker));
                self.statuses.retain(|moniker, _| listed.contains(moniker));
            }
            Event::Problems(problems) => (self.problems, self.compiled) = (problems.clone(), true),
            Event::MissingInputs(missing) => self.missing.clone_from(missing),
            Event::Exports(exports) => self.exports.clone_from(exports),
            Event::Hold { held, pending } => (self.held, self.pending) = (*held, *pending),
            Event::Status { moniker, status } => {
                self.statuses.insert(moniker.clone(), status.clone());
            }
            Event::Usage(usage) => {
                let shown = usage
                    .iter()
                    .map(|(moniker, usage)| (moniker.clone(), words(usage)));
                return std::mem::replace(&mut self.usage, shown.collect()) != self.usage;
            }
            Event::Phase(phase) => self.stopping = *phase == RunPhase::Stopping,
            _ => return false,
        }
        true
    }

    /// In the order of the list: programs, then what was pruned.
    pub fn monikers(&self) -> impl Iterator<Item = &str> {
        let programs = self
            .topology
            .programs
            .iter()
            .map(|program| program.moniker.as_str());
        programs.chain(
            self.topology
                .pruned
                .iter()
                .map(|pruned| pruned.moniker.as_str()),
        )
    }

    pub fn program(&self, moniker: &str) -> Option<&ProgramInfo> {
        self.topology
            .programs
            .iter()
            .find(|program| program.moniker == moniker)
    }

    pub fn pruned(&self, moniker: &str) -> Option<&Pruned> {
        self.topology
            .pruned
            .iter()
            .find(|pruned| pruned.moniker == moniker)
    }

    pub fn state(&self, moniker: &str) -> &State {
        self.statuses
            .get(moniker)
            .map_or(&State::Stopped, |status| &status.state)
    }

    pub fn manifest(&self, moniker: &str) -> Option<&Path> {
        match self.program(moniker) {
            Some(program) => program.manifest.as_deref(),
            None => self.pruned(moniker)?.manifest.as_deref(),
        }
    }

    pub fn root_manifest(&self) -> Option<&Path> {
        self.info.as_ref()?.manifest.as_deref()
    }

    /// What paths are shown relative to.
    pub fn folder(&self) -> &Path {
        self.root_manifest()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""))
    }

    pub fn short_path(&self, path: &Path) -> String {
        path.strip_prefix(self.folder())
            .unwrap_or(path)
            .display()
            .to_string()
    }
}

fn words(usage: &Usage) -> String {
    let memory = match usage.memory_bytes.div_ceil(1 << 20) {
        megabytes @ ..1000 => format!("{megabytes} MB"),
        megabytes => format!("{:.1} GB", megabytes as f64 / 1024.0),
    };
    format!("{}% CPU · {memory}", usage.cpu_percent)
}
