//! The host's paths that settings name, and where each of them leads.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use amber_compiler::scenario::{Component, Launch};
use amber_compiler::{Location, Scenario, syntax};
use amber_sandbox::{follow_links, real_path};

use super::settings::{Joined, absolute};
use super::{Development, launch};
use crate::inputs::TextFile;

#[derive(Clone, Debug)]
pub struct NamedPath {
    /// `cwd`, `reads`, `writes`, `env_file` or `build`.
    pub key: &'static str,
    /// With its links resolved. It need not exist.
    pub real: PathBuf,
    pub location: Option<Location>,
    pub written: PathBuf,
}

/// The folder of the root manifest, and what a run makes of it.
#[derive(Default)]
pub(super) struct Project {
    pub folder: PathBuf,
    /// Its own programs, as opposed to children that are made later.
    pub monikers: BTreeSet<String>,
    /// The real paths of the files that tell amber what to run, and the links on the way to them.
    pub protected: Arc<BTreeSet<PathBuf>>,
}

impl Development {
    /// `files` tell amber what to run, or would if they existed, so no program may change them.
    pub fn set_project(&mut self, folder: &Path, scenario: &Scenario, files: &[PathBuf]) {
        let dockerfiles = self.builds().map(|b| b.context.join(&b.dockerfile));
        let files = files.iter().cloned().chain(dockerfiles);
        let routes = files.map(|file| follow_links(&file));
        let routes = routes.flat_map(|(real, links)| links.into_keys().chain([real]));
        self.project = Project {
            folder: folder.to_owned(),
            monikers: launches(scenario).map(|(c, _)| c.moniker.clone()).collect(),
            protected: Arc::new(routes.collect()),
        };
    }

    /// Every path that a program of `scenario`, or a child made later, may be given. The plan
    /// gets the same ends, so that a link that changes after they are checked leads nowhere new.
    pub fn resolve_paths(&mut self, scenario: &Scenario) -> Vec<NamedPath> {
        let mut named = Vec::new();
        let mut add = |key, written: PathBuf, location| {
            let real = real_path(&written);
            named.push(NamedPath {
                key,
                real,
                location,
                written,
            });
        };
        let mut direct = Vec::new();
        for (component, launch) in launches(scenario) {
            let joined = Joined::new(component, launch, self);
            let is_direct = matches!(joined.launch, Launch::Native { .. });
            direct.extend(is_direct.then_some(&*component.moniker));
            let keys = ["cwd", "reads", "writes", "env_file"].into_iter();
            let keys = keys.filter(|key| !joined.is_overridden(key));
            for key in keys.filter(|key| is_direct || *key == "env_file") {
                for path in joined.paths(key) {
                    add(key, path, written_at(component, key));
                }
            }
        }
        let mut components = scenario.components.iter();
        let makes_children = components.any(|component| !component.child_templates.is_empty());
        for entry in &self.entries {
            let is_static = launches(scenario).any(|(c, _)| c.moniker == entry.monikers.as_str());
            // A container's `cwd` is no path of the host.
            let has_host_cwd = direct
                .iter()
                .any(|moniker| entry.monikers.contains(moniker))
                || (makes_children && !is_static);
            if let Some((build, location)) = &entry.build {
                add("build", build.context.clone(), Some(location.clone()));
            }
            let paths = entry.settings.paths();
            for (key, _, path) in paths.filter(|(key, ..)| has_host_cwd || *key != "cwd") {
                add(
                    key,
                    absolute(&self.folder, path),
                    entry.location_of(key).cloned(),
                );
            }
        }
        let ends = named.iter().map(|n| (n.written.clone(), n.real.clone()));
        self.real_paths = ends.collect();
        named
    }
}

pub(super) fn launches(scenario: &Scenario) -> impl Iterator<Item = (&Component, &Launch)> {
    let components = scenario.components.iter();
    components.filter_map(|component| Some((component, &component.program.as_ref()?.launch)))
}

fn written_at(component: &Component, key: &str) -> Option<Location> {
    let path = launch::manifest_path(component).filter(|path| path.is_file())?;
    let source = TextFile::new(path).read().ok()?;
    let root = syntax::parse(&source).ok()?;
    Some(source.locate(root.get("program")?.get(key)?.span.clone()))
}
