//! `workbench.json5`: what matters only in development, so that manifests stay portable.

use std::collections::BTreeMap;
use std::path::Path;

use amber_compiler::syntax::{Member, Node};
use amber_compiler::{Diagnostic, Location};

use super::file_set::{FileSet, lexically_normal};
use super::reader::{Reader, unmatched};
use super::{Build, Program, Restart, Workload};
use crate::inputs::TextFile;

const RESTARTS: [(&str, Restart); 3] = [
    ("never", Restart::Never),
    ("on-failure", Restart::OnFailure),
    ("always", Restart::Always),
];

#[derive(Default)]
pub struct Development {
    components: BTreeMap<String, Settings>,
}

struct Settings {
    location: Location,
    watch: Vec<(FileSet, Location)>,
    build: Option<(Build, Location)>,
    terminal: bool,
    restart: Restart,
}

impl Development {
    pub const FILE_NAME: &str = "workbench.json5";

    /// The result is of use only if no error was added to `diagnostics`.
    pub fn read(file: &TextFile, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let Some((mut reader, root)) = Reader::open(file, diagnostics) else {
            return Self::default();
        };
        reader.fields(&root, &["version", "components"]);
        if let Some(version) = root.get("version") {
            reader.version(version, 1);
        }
        let folder = file.path().parent().unwrap_or(Path::new("/"));
        let members = reader.members(root.get("components")).iter();
        let components = members.map(|m| (m.key.clone(), settings(&mut reader, m, folder)));
        Self {
            components: components.collect(),
        }
    }

    /// The `watch` patterns of a program, each with the place where it is written.
    pub fn watched(&self, moniker: &str) -> &[(FileSet, Location)] {
        self.components.get(moniker).map_or(&[], |s| &s.watch)
    }

    /// Drops the settings of components that run elsewhere, so that they draw no warning.
    pub fn forget(&mut self, is_elsewhere: impl Fn(&str) -> bool) {
        self.components.retain(|moniker, _| !is_elsewhere(moniker));
    }

    pub(super) fn apply(&self, program: &mut Program) -> Result<(), Diagnostic> {
        let Some(settings) = self.components.get(&program.moniker) else {
            return Ok(());
        };
        (program.terminal, program.restart) = (settings.terminal, settings.restart);
        match (&settings.build, &mut program.workload) {
            (None, _) | (_, Err(_)) => {}
            (Some((build, _)), Ok(Workload::Container(container))) => {
                container.build = Some(build.clone());
            }
            (Some((_, location)), Ok(_)) => {
                let message = format!("{} has no `image` to build", program.moniker);
                return Err(Diagnostic::error(message)
                    .at(location.clone())
                    .with_help("to restart it when files change, use `watch`"));
            }
        }
        Ok(())
    }

    pub(super) fn unmatched(&self, sorted_monikers: &[&str]) -> impl Iterator<Item = Diagnostic> {
        self.components.iter().filter_map(|(moniker, settings)| {
            unmatched(moniker, &settings.location, sorted_monikers)
        })
    }
}

fn settings(reader: &mut Reader, member: &Member, folder: &Path) -> Settings {
    let node = &member.value;
    reader.fields(node, &["watch", "build", "terminal", "restart"]);
    let patterns = node.get("watch").map_or(&[][..], |list| reader.list(list));
    let terminal = node.get("terminal").and_then(|n| reader.boolean(n));
    let restart = node.get("restart");
    let restart = restart.and_then(|n| reader.one_of(n, &RESTARTS));
    Settings {
        location: reader.locate(&member.key_span),
        watch: (patterns.iter().filter_map(|n| pattern(reader, n, folder))).collect(),
        build: node.get("build").and_then(|n| build(reader, n, folder)),
        terminal: terminal.unwrap_or_default(),
        restart: restart.unwrap_or_default(),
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
