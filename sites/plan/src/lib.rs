//! A plan is a value: every program with its site, rendered command, mounts and links.
//!
//! This crate is internal to amber, and its API may change in any release.

mod describe;
mod development;
mod diff;
mod digest;
mod env_files;
mod file_set;
mod host_paths;
pub mod host_ports;
mod host_resources;
pub mod inputs;
mod launch;
mod misfits;
mod monikers;
mod placement;
mod planner;
mod ports;
mod program;
mod reader;
mod route;
mod run_plan;
pub mod saved;
mod secrets;
mod settings;
mod shared_host;
mod wiring;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use url::Url;

pub use development::Development;
pub use diff::{Change, diff};
pub use digest::short_digest;
pub use file_set::lexically_normal;
pub use file_set::{FileSet, Listing};
pub use host_paths::NamedPath;
pub use launch::executable_of;
pub use misfits::lost_in_containers;
pub use placement::Placement;
pub use planner::Planner;
pub use ports::{LINK_PORT, VM_GATEWAY};
pub use program::{Build, Container, Native, Program, Slot, Vm, Workload};
pub use program::{ConfigFile, Endpoint, HostPath, Restart, Settings, Stop, StorageMount};
pub use route::{Caller, Framework, Protocol, Provide, Route, Target};
pub use run_plan::RunPlan;
pub use secrets::Secrets;

#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// Identifies the scenario: `sha256:` and base64.
    pub scope: String,
    pub programs: BTreeMap<String, Arc<Program>>,
    pub exports: BTreeMap<String, Route>,
    pub secrets: Secrets,
    /// Files that no program may read, whether or not they exist yet.
    pub hidden: Vec<PathBuf>,
}

impl Plan {
    /// Kills the links from some programs to others and to the outside. Returns whether any matched.
    pub fn cut_off(&mut self, is_leaving: impl Fn(&str) -> bool) -> bool {
        let mut has_matched = false;
        for program in self
            .programs
            .values_mut()
            .filter(|p| is_leaving(&p.moniker))
        {
            has_matched = true;
            for Slot { route, .. } in &mut Arc::make_mut(program).slots {
                let (provider, name) = match &route.target {
                    Target::Program(provide) => (provide.moniker.as_str(), &provide.name),
                    Target::External { slot, .. } => ("external", slot),
                    // amber's own services tell such a caller why they refuse it.
                    Target::Framework(_) => continue,
                };
                route.target =
                    Target::Program(Provide::departed(provider, name, route.scheme() == "tcp"));
            }
        }
        has_matched
    }

    /// Sends the calls for an external slot to `url`.
    pub fn redirect(&mut self, slot: &str, url: &Url) {
        let is_bound = |s: &Slot| matches!(&s.route.target, Target::External { slot: root, .. } if root == slot);
        for program in self.programs.values_mut() {
            if !program.slots.iter().any(is_bound) {
                continue;
            }
            for bound in Arc::make_mut(program)
                .slots
                .iter_mut()
                .filter(|s| is_bound(s))
            {
                let (slot, url) = (slot.to_owned(), Some(url.clone()));
                bound.route.target = Target::External { slot, url };
            }
        }
    }
}

#[cfg(test)]
mod tests;
