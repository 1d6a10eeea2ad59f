//! `workbench.json5`: what matters only in development, so that manifests stay portable.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use amber_compiler::scenario::Settings;
use amber_compiler::syntax::{Member, Node};
use amber_compiler::{Diagnostic, Location, Scenario, Severity};

use super::file_set::{FileSet, lexically_normal};
use super::host_paths::{Project, launches};
use super::monikers::Monikers;
use super::reader::Reader;
use super::{Build, Program, Restart, Workload};
use crate::inputs::TextFile;

const OWN_KEYS: [&str; 4] = ["watch", "build", "terminal", "restart"];
const RESTARTS: [(&str, Restart); 3] = [
    ("never", Restart::Never),
    ("on-failure", Restart::OnFailure),
    ("always", Restart::Always),
];

#[derive(Default)]
pub struct Development {
    /// Where its relative paths start.
    pub(super) folder: PathBuf,
    /// Patterns in the order written, then plain monikers. For each key, the last one wins.
    pub(super) entries: Vec<ComponentEntry>,
    /// Filled by [`Self::resolve_paths`].
    pub(super) real_paths: BTreeMap<PathBuf, PathBuf>,
    /// Filled by [`Self::set_project`].
    pub(super) project: Project,
    export_ports: BTreeMap<String, (u16, Location)>,
}

pub(super) struct ComponentEntry {
    pub monikers: Monikers,
    location: Location,
    /// Where each of [`Settings::KEYS`] is written.
    keys: Vec<(&'static str, Location)>,
    pub settings: Settings,
    watch: Option<Vec<(FileSet, Location)>>,
    pub build: Option<(Build, Location)>,
    terminal: Option<bool>,
    restart: Option<Restart>,
}

impl ComponentEntry {
    pub fn location_of(&self, key: &str) -> Option<&Location> {
        self.keys.iter().find(|(k, _)| *k == key).map(|(_, at)| at)
    }
}

impl Development {
    pub const FILE_NAME: &str = "workbench.json5";

    /// The result is of use only if no error was added to `diagnostics`.
    pub fn read(file: &TextFile, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let Some((mut reader, root)) = Reader::open(file, diagnostics) else {
            return Self::default();
        };
        reader.fields(&root, &["$schema", "version", "components", "exports"]);
        if let Some(version) = root.get("version") {
            reader.version(version, 1);
        }
        let folder = file.path().parent().unwrap_or(Path::new("/"));
        let members = reader.members(root.get("components")).iter();
        let mut entries = Vec::from_iter(members.map(|m| entry(&mut reader, m, folder)));
        entries.sort_by_key(|entry| !entry.monikers.is_pattern());
        Self {
            folder: folder.to_owned(),
            entries,
            real_paths: BTreeMap::new(),
            project: Project::default(),
            export_ports: export_ports(&mut reader, root.get("exports")),
        }
    }

    /// The exports that have a fixed port on the host, each with the place where it is written.
    pub fn export_ports(&self) -> &BTreeMap<String, (u16, Location)> {
        &self.export_ports
    }

    /// The `watch` patterns of a program, each with the place where it is written.
    pub fn watched(&self, moniker: &str) -> &[(FileSet, Location)] {
        (self.winning(moniker, |entry| entry.watch.as_deref())).unwrap_or_default()
    }

    /// Whether `watch` is written for a program, even as an empty list.
    pub fn has_watch(&self, moniker: &str) -> bool {
        self.matching(moniker).any(|entry| entry.watch.is_some())
    }

    /// Drops the settings of components that run elsewhere, so that they draw no warning.
    pub fn forget(&mut self, is_elsewhere: impl Fn(&str) -> bool) {
        (self.entries).retain(|entry| !is_elsewhere(entry.monikers.as_str()));
    }

    pub(super) fn settings(&self, moniker: &str) -> Settings {
        let entries = self.matching(moniker);
        entries.fold(Settings::default(), |all, entry| all.under(&entry.settings))
    }

    /// Where the `key` that applies to a program is written.
    pub(super) fn location(&self, moniker: &str, key: &str) -> Option<&Location> {
        self.winning(moniker, |entry| entry.location_of(key))
    }

    pub(super) fn builds(&self) -> impl Iterator<Item = &Build> {
        (self.entries.iter().flat_map(|entry| &entry.build)).map(|(build, _)| build)
    }

    fn matching(&self, moniker: &str) -> impl Iterator<Item = &ComponentEntry> {
        (self.entries.iter()).filter(move |entry| entry.monikers.contains(moniker))
    }

    fn winning<'a, T>(
        &'a self,
        moniker: &str,
        key: impl Fn(&'a ComponentEntry) -> Option<T>,
    ) -> Option<T> {
        self.matching(moniker).filter_map(key).last()
    }

    pub(super) fn build(&self, moniker: &str) -> Option<&(Build, Location)> {
        self.winning(moniker, |entry| entry.build.as_ref())
    }

    pub(super) fn apply(&self, program: &mut Program) {
        let moniker = &program.moniker;
        program.terminal = self.winning(moniker, |e| e.terminal).unwrap_or_default();
        program.restart = self.winning(moniker, |e| e.restart).unwrap_or_default();
        if let Ok(Workload::Container(container)) = &mut program.workload {
            container.build = self.build(moniker).map(|(build, _)| build.clone());
        }
    }

    /// Names the settings of this file that a compiled `scenario` therefore lacks.
    pub fn left_out(&self, scenario: &Scenario) -> Option<Diagnostic> {
        let mut names = Vec::new();
        for ComponentEntry { monikers, keys, .. } in &self.entries {
            if launches(scenario).any(|(component, _)| monikers.contains(&component.moniker)) {
                let written = monikers.as_str();
                names.extend(keys.iter().map(|(key, _)| format!("`{key}` of {written}")));
            }
        }
        let exports = scenario.exports.iter().map(|export| &export.name);
        let fixed = exports.filter(|name| self.export_ports.contains_key(*name));
        names.extend(fixed.map(|name| format!("`exports.{name}.port`")));
        names.first()?;
        let (file, names) = (Self::FILE_NAME, names.join(", "));
        let message = format!("what is compiled has no setting of {file}, so it lacks {names}");
        let help = "but for `direct` and ports, they can stand in a manifest's `program`, from version 0.5.0";
        Some(Diagnostic {
            severity: Severity::Advice,
            ..Diagnostic::warning(message).with_help(help)
        })
    }

    /// A warning for each program and export that it names and `scenario` lacks.
    pub fn unmatched(&self, scenario: &Scenario) -> Vec<Diagnostic> {
        let mut monikers = Vec::from_iter(launches(scenario).map(|(c, _)| &*c.moniker));
        monikers.sort_unstable();
        let entries = self.entries.iter();
        let programs = entries.filter_map(|e| e.monikers.unmatched(&e.location, &monikers));
        let names = Vec::from_iter(scenario.exports.iter().map(|export| &export.name));
        let strays = self
            .export_ports
            .iter()
            .filter(|(name, _)| !names.contains(name));
        let exports = strays.map(|(name, (_, location))| {
            let warning = Diagnostic::warning(format!("the scenario has no export `{name}`"));
            (warning.at(location.clone())).suggest(name, "exports", names.iter().copied())
        });
        programs.chain(exports).collect()
    }
}

fn export_ports(reader: &mut Reader, node: Option<&Node>) -> BTreeMap<String, (u16, Location)> {
    let mut ports: BTreeMap<String, (u16, Location)> = BTreeMap::new();
    for Member { key, value, .. } in reader.members(node) {
        reader.fields(value, &["port"]);
        let Some(node) = reader.required(value, "port") else {
            continue;
        };
        let port = node.to_value().as_u64().and_then(|n| u16::try_from(n).ok());
        let holder = ports.iter().find(|(_, (taken, _))| Some(*taken) == port);
        let problem = match (port, holder) {
            (None | Some(0), _) => "a port is a whole number from 1 to 65535".to_owned(),
            (Some(port), Some((other, _))) => format!("port {port} is also given to `{other}`"),
            (Some(port), None) => {
                ports.insert(key.clone(), (port, reader.locate(&node.span)));
                continue;
            }
        };
        reader.report(&node.span, Diagnostic::error(problem));
    }
    ports
}

fn entry(reader: &mut Reader, member: &Member, folder: &Path) -> ComponentEntry {
    let node = &member.value;
    reader.fields(node, &[&OWN_KEYS, Settings::KEYS].concat());
    let terminal = node.get("terminal").and_then(|n| reader.boolean(n));
    let restart = node.get("restart");
    let restart = restart.and_then(|n| reader.one_of(n, &RESTARTS));
    let watch = node.get("watch").map(|list| {
        let patterns = reader.list(list).iter();
        (patterns.filter_map(|n| pattern(reader, n, folder))).collect()
    });
    let keys = Settings::KEYS.iter();
    let keys = keys.filter_map(|key| Some((*key, reader.locate(&node.get(key)?.span))));
    ComponentEntry {
        monikers: Monikers::new(&member.key),
        location: reader.locate(&member.key_span),
        keys: keys.collect(),
        settings: reader.settings(node),
        watch,
        build: node.get("build").and_then(|n| build(reader, n, folder)),
        terminal,
        restart,
    }
}

fn pattern(reader: &mut Reader, node: &Node, folder: &Path) -> Option<(FileSet, Location)> {
    let set = FileSet::glob(folder, reader.string(node)?);
    let set = set.map_err(|cause| reader.report(&node.span, Diagnostic::error(cause)));
    Some((set.ok()?, reader.locate(&node.span)))
}

fn build(reader: &mut Reader, node: &Node, folder: &Path) -> Option<(Build, Location)> {
    reader.fields(node, &["context", "dockerfile"]);
    let dockerfile = node.get("dockerfile").and_then(|n| reader.string(n));
    let context = reader.required(node, "context")?;
    let build = Build {
        context: lexically_normal(&folder.join(reader.string(context)?)),
        dockerfile: dockerfile.unwrap_or("Dockerfile").to_owned(),
    };
    Some((build, reader.locate(&node.span)))
}
