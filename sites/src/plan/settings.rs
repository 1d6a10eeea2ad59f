//! Joins a program's settings from its manifest and from `workbench.json5`.

use std::path::{Path, PathBuf};

use amber_compiler::evaluate::Text;
use amber_compiler::scenario::{self, Component, Launch, Part};
use amber_compiler::{Diagnostic, Location};

use super::file_set::lexically_normal;
use super::{Development, HostPath, Settings, Stop, launch};
use crate::control::SiteKind;
use crate::inputs::expand_home;

pub(super) struct Joined<'a> {
    component: &'a Component,
    development: &'a Development,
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

    fn at(&self, key: &str, diagnostic: Diagnostic) -> Diagnostic {
        let location = self.location(key).cloned();
        location.into_iter().fold(diagnostic, Diagnostic::at)
    }

    /// The host's paths under `key`, each starting at the folder of the file that names it.
    pub fn paths(&self, key: &str) -> Vec<PathBuf> {
        let base = match self.is_overridden(key) {
            true => Some(&self.development.folder),
            false => self.own_folder.as_ref(),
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
        settings.env_files = self.paths("env_file");
        settings
    }

    fn cwd_in_container(&self) -> Option<&str> {
        let cwd = self.launch.settings().cwd.as_deref();
        cwd.filter(|cwd| cwd.starts_with('/'))
    }

    pub fn misfits(&self) -> Vec<Diagnostic> {
        let mut misfits = self.unhonoured();
        for (key, command) in [
            ("command", &self.over.command),
            ("direct", &self.over.direct),
        ] {
            let words = command.iter().flatten().flat_map(|a| a.words.as_slice());
            let faults = words
                .flat_map(|word| word.parts())
                .filter_map(|p| self.unknown(p));
            misfits.extend(faults.map(|error| self.at(key, error)));
        }
        misfits
    }

    /// The compiler has checked a manifest's references, but not those of `workbench.json5`.
    fn unknown(&self, reference: &Part) -> Option<Diagnostic> {
        let Component {
            moniker,
            slots,
            config_schema,
            ..
        } = self.component;
        let first = |path: &str| path.split('.').next().unwrap_or_default().to_owned();
        let (name, known): (String, Vec<&String>) = match reference {
            Part::Slots(query) => (first(query), slots.keys().collect()),
            Part::Config(path) => {
                let properties = config_schema
                    .iter()
                    .filter_map(|s| s["properties"].as_object());
                (first(path), properties.flat_map(|all| all.keys()).collect())
            }
            Part::Literal(_) | Part::Item(_) => return None,
        };
        (!name.is_empty() && !known.contains(&&name)).then(|| {
            let message = format!("the manifest of {moniker} declares nothing for `{reference}`");
            Diagnostic::error(message).suggest(&name, "it has", known)
        })
    }

    /// A pod's `command` is all that Kubernetes runs, and amber cannot look into the image.
    pub fn lost_entrypoint(&self, site: SiteKind) -> Option<Diagnostic> {
        let lacks_one =
            matches!(&self.launch, Launch::Container { entrypoint, .. } if entrypoint.is_empty());
        (lacks_one && site == SiteKind::Kubernetes).then(|| {
            let moniker = &self.component.moniker;
            let message = format!(
                "on Kubernetes, the `command` of {moniker} runs without its image's ENTRYPOINT"
            );
            let help = "if the image has one, repeat it as `entrypoint`";
            self.at("command", Diagnostic::warning(message).with_help(help))
        })
    }

    /// A warning for each setting that this sort of program cannot have.
    fn unhonoured(&self) -> Vec<Diagnostic> {
        const NO_HOST: &str =
            "it sees none of the host's files; use `mounts`, or run it on the host with `direct`";
        const CLOUD_INIT: &str = "a VM takes its commands and files from `vm.cloud_init`";
        let written = self.launch.settings();
        let has = |key| written.paths().any(|(k, ..)| k == key);
        let (sort, keys) = match self.launch {
            Launch::Native { .. } => return Vec::new(),
            Launch::Container { .. } => {
                let is_relative = has("cwd") && self.cwd_in_container().is_none();
                let absolute = "its `cwd` is an absolute path in the image, such as \"/app\"";
                let keys = vec![
                    ("cwd", is_relative, absolute),
                    ("reads", has("reads"), NO_HOST),
                    ("writes", has("writes"), NO_HOST),
                ];
                ("a container", keys)
            }
            Launch::Vm(_) => {
                let has_signal = written.stop.is_some_and(|stop| stop.signal().is_some());
                let mut keys = vec![
                    ("command", written.command.is_some(), CLOUD_INIT),
                    ("direct", written.direct.is_some(), CLOUD_INIT),
                    (
                        "stop.signal",
                        has_signal,
                        "a VM is stopped by its power button",
                    ),
                ];
                let paths = ["cwd", "reads", "writes", "env_file"];
                keys.extend(paths.map(|key| (key, has(key), CLOUD_INIT)));
                ("a VM", keys)
            }
        };
        let given = keys.into_iter().filter(|(_, is_given, _)| *is_given);
        let warnings = given.map(|(key, _, help)| {
            let moniker = &self.component.moniker;
            let message = format!("{moniker} is {sort}, so its `{key}` is not honoured");
            let warning = Diagnostic::warning(message).with_help(help);
            self.at(key.trim_end_matches(".signal"), warning)
        });
        warnings.collect()
    }
}

pub(super) fn absolute(base: &Path, written: &str) -> PathBuf {
    lexically_normal(&base.join(expand_home(written)))
}
