//! Joins a program's settings from its manifest and from `workbench.json5`.

use std::path::{Path, PathBuf};

use amber_compiler::evaluate::Text;
use amber_compiler::scenario::{self, Component, Launch};
use amber_compiler::{Diagnostic, Location};

use super::file_set::lexically_normal;
use super::{Development, HostPath, Settings, Stop, launch};
use crate::inputs::expand_home;

pub(super) struct Joined<'a> {
    pub component: &'a Component,
    pub development: &'a Development,
    /// What `workbench.json5` says.
    pub over: scenario::Settings,
    /// The manifest's launch, under that.
    pub launch: Launch,
    /// The manifest's folder, if it is a local file.
    own_folder: Option<PathBuf>,
}

impl<'a> Joined<'a> {
    pub fn new(component: &'a Component, launch: &Launch, development: &'a Development) -> Self {
        let over = development.settings(&component.moniker);
        let manifest = launch::manifest_path(component);
        Self {
            component,
            development,
            launch: launch.under(&over),
            over,
            own_folder: manifest.as_deref().and_then(Path::parent).map(Into::into),
        }
    }

    /// The folder that a direct program is given. A fetched manifest has none, unless
    /// `workbench.json5` gives it a command, which is then about the project's files.
    pub fn folder(&self) -> Option<&Path> {
        let is_replaced = self.over.direct.is_some() || self.over.command.is_some();
        let project = is_replaced.then_some(&*self.development.folder);
        self.own_folder.as_deref().or(project)
    }

    pub fn is_overridden(&self, key: &str) -> bool {
        self.location(key).is_some()
    }

    fn location(&self, key: &str) -> Option<&Location> {
        self.development.location(&self.component.moniker, key)
    }

    pub fn at(&self, key: &str, diagnostic: Diagnostic) -> Diagnostic {
        let location = self.location(key).cloned();
        location.into_iter().fold(diagnostic, Diagnostic::at)
    }

    /// The host's paths under `key`, each starting at the folder of the file that names it.
    pub fn paths(&self, key: &str) -> Vec<PathBuf> {
        let base = if self.is_overridden(key) {
            Some(&self.development.folder)
        } else {
            self.own_folder.as_ref()
        };
        let paths = self.launch.settings().paths().filter(|(k, ..)| *k == key);
        let paths = paths.filter_map(|(.., path)| Some(absolute(base?, path)));
        paths.collect()
    }

    fn host_paths(&self, key: &str) -> Vec<HostPath> {
        let paths = self.paths(key).into_iter().map(|written| {
            let real = self
                .development
                .real_paths
                .get(&written)
                .unwrap_or(&written);
            HostPath {
                real: real.clone(),
                written,
            }
        });
        paths.collect()
    }

    /// Leaves out what [`Self::unhonoured`] names. `command` is empty if there is none.
    pub fn settings(&self, command: &[Text]) -> Settings {
        let written = self.launch.settings();
        let stop = written.stop.unwrap_or_default();
        let words = command.iter().map(|word| word.value.clone());
        let mut settings = Settings {
            stop: Stop {
                signal: stop.signal().map(str::to_owned),
                grace: stop.grace(),
            },
            ..Settings::default()
        };
        match self.launch {
            Launch::Native { .. } => {
                let usual = self.folder().filter(|_| written.command.is_some());
                settings.cwd = self.paths("cwd").pop().or(usual.map(Into::into));
                settings.reads = self.host_paths("reads");
                settings.writes = self.host_paths("writes");
                let project = &self.development.project;
                settings.protected = project.protected.clone();
                let is_own = project.monikers.contains(&self.component.moniker);
                settings.project = is_own.then(|| project.folder.clone());
                let named = settings.reads.iter().chain(&settings.writes);
                let named = named.map(|path| (&*path.written, &*path.real));
                let shown = Vec::from_iter(named.chain(self.folder().map(|f| (f, f))));
                let is_shown = |cwd: &HostPath| {
                    let mut shown = shown.iter();
                    shown.any(|(written, real)| {
                        cwd.written.starts_with(written) && cwd.real.starts_with(real)
                    })
                };
                let cwd = self.host_paths("cwd").pop().filter(|cwd| !is_shown(cwd));
                settings.reads.extend(cwd);
            }
            Launch::Container { .. } => settings.cwd = self.cwd_in_container().map(Into::into),
            Launch::Vm(_) => {
                settings.stop.signal = None;
                return settings;
            }
        }
        settings.command = (!command.is_empty()).then(|| words.collect());
        settings.is_direct = written.direct.is_some();
        settings.env_files = self.paths("env_file");
        settings
    }

    pub fn cwd_in_container(&self) -> Option<&str> {
        let cwd = self.launch.settings().cwd.as_deref();
        cwd.filter(|cwd| cwd.starts_with('/'))
    }
}

pub(super) fn absolute(base: &Path, written: &str) -> PathBuf {
    lexically_normal(&base.join(expand_home(written)))
}
