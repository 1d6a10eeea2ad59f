//! Finds the files that a reading depends on, and those whose change restarts each program.

use std::collections::{BTreeMap, HashMap};
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use amber_compiler::Diagnostic;
use amber_control::Detail;
use amber_plan::{Development, FileSet, Listing, Program, Workload};

use super::command::Command;
use super::fingerprint::{Contents, Fingerprints};
use super::interest::{Interest, is_scratch};
use super::loops::Loops;
use super::source::{MOST_FOLDERS, Source};
use crate::project::{Project, Revision};

/// An executable here belongs to the system, and is no part of the project.
const SYSTEM_FOLDERS: [&str; 5] = ["/bin", "/sbin", "/usr/bin", "/usr/sbin", "/nix/store"];

pub type Hashes = BTreeMap<PathBuf, u64>;

pub struct Survey<'a> {
    fingerprints: &'a mut Fingerprints,
    loops: &'a mut Loops,
    interest: Interest,
    contents: Contents,
    /// Programs often share their source. `None` stands for one that is too large.
    listed: HashMap<Source, Option<Hashes>>,
    diagnostics: Vec<Diagnostic>,
    /// Every revision had a plan, so the files that were not met no longer matter.
    is_whole: bool,
}

/// What restarts one program.
#[derive(Default)]
struct Watched {
    files: Hashes,
    /// For Inspect.
    lines: Vec<String>,
}

/// What the programs of one plan have in common.
struct PlanContext<'a> {
    development: &'a Development,
    hidden: &'a [PathBuf],
    writable: Vec<PathBuf>,
}

impl<'a> Survey<'a> {
    pub fn new(
        project: &Project,
        fingerprints: &'a mut Fingerprints,
        loops: &'a mut Loops,
    ) -> Self {
        Self {
            fingerprints,
            loops,
            interest: Interest::new(project),
            contents: Contents::new(),
            listed: HashMap::new(),
            diagnostics: Vec::new(),
            is_whole: true,
        }
    }

    /// Fills in each program's `sources`, and the lines that describe them.
    pub fn add(&mut self, revision: &mut Revision) {
        for file in &revision.files {
            self.file(file);
        }
        self.is_whole &= revision.planned.is_some();
        if let Some(planned) = &mut revision.planned {
            let executables = planned.template_executables().into_iter();
            for path in executables.filter(|path| !is_of_system(path)) {
                planned.executables.insert(path.clone(), self.file(&path));
            }
            let writable = planned.plan.programs.values().flat_map(|p| p.writes());
            let context = PlanContext {
                development: &planned.development,
                hidden: &planned.plan.hidden,
                writable: writable.cloned().collect(),
            };
            for info in &mut planned.topology.programs {
                let Some(program) = planned.plan.programs.get_mut(&info.moniker) else {
                    continue;
                };
                let watched = self.program(program, &context);
                Arc::make_mut(program).sources = watched.files;
                info.command.extend(watched.lines.iter().map(|line| Detail {
                    name: "watch".to_owned(),
                    value: planned.plan.secrets.mask(line).into_owned(),
                    origins: Vec::new(),
                }));
            }
        }
        revision.diagnostics.append(&mut self.diagnostics);
    }

    /// What to watch, and what it holds now.
    pub fn finish(self) -> (Interest, Contents) {
        if self.is_whole {
            self.fingerprints.keep(&self.contents);
        }
        (self.interest, self.contents)
    }

    fn program(&mut self, program: &Program, around: &PlanContext) -> Watched {
        let mut watched = self.patterns(program, around);
        let has_watch = around.development.has_watch(&program.moniker);
        match &program.workload {
            Ok(Workload::Native(_)) if program.has_command() && !has_watch => {
                if let Some(command) = Command::of(program) {
                    watched = self.source(program, &command, around);
                }
            }
            Ok(Workload::Native(_)) if program.has_command() && watched.lines.is_empty() => {
                watched.lines.push("nothing: `watch` is empty".to_owned());
            }
            // A bare name is a tool on the PATH.
            Ok(Workload::Native(native)) if native.executable.iter().count() > 1 => {
                let cwd = program.cwd().unwrap_or(Path::new("/"));
                let path = PathBuf::from_iter(cwd.join(&native.executable).components());
                if !is_of_system(&path) {
                    watched.files.insert(path.clone(), self.file(&path));
                }
            }
            Ok(Workload::Container(container)) => {
                if let Some(build) = &container.build {
                    self.file(&build.ignore_file());
                    let context = self.set(FileSet::context(build), around.hidden);
                    watched.files.extend(context);
                }
            }
            _ => {}
        }
        watched
    }

    fn patterns(&mut self, program: &Program, around: &PlanContext) -> Watched {
        let mut watched = Watched::default();
        for (set, location) in around.development.watched(&program.moniker) {
            let files = self.set(set.clone(), around.hidden);
            if files.is_empty() {
                let warning = Diagnostic::warning("no file matches this pattern");
                let help = "a pattern starts at the folder of workbench.json5";
                self.diagnostics
                    .push(warning.at(location.clone()).with_help(help));
            }
            watched.lines.extend(set.pattern().map(str::to_owned));
            watched.files.extend(files);
        }
        watched
    }

    /// What is watched for a command that has no `watch`.
    fn source(&mut self, program: &Program, command: &Command, around: &PlanContext) -> Watched {
        let source = Source::of(program, command);
        if !self.listed.contains_key(&source) {
            let files = self.list(&source, around.hidden);
            self.listed.insert(source.clone(), files);
        }
        let files = self.listed[&source].clone();
        let mut lines = source.describe(command, files.as_ref());
        let mut files = files.unwrap_or_default();
        for path in command.files.iter().filter(|path| !is_of_system(path)) {
            if files.insert(path.clone(), self.file(path)).is_none() {
                lines.push(source.relative(path));
            }
        }
        let moniker = &program.moniker;
        lines.extend((self.loops).break_loop(moniker, command, &around.writable, &mut files));
        Watched { files, lines }
    }

    fn list(&mut self, source: &Source, hidden: &[PathBuf]) -> Option<Hashes> {
        let Some(set) = source.set() else {
            return Some(Hashes::new());
        };
        let listing = set.list_nearest(hidden, MOST_FOLDERS + 1);
        (listing.folders.len() <= MOST_FOLDERS).then(|| self.listing(set, listing))
    }

    fn set(&mut self, set: FileSet, hidden: &[PathBuf]) -> Hashes {
        let listing = set.list(&[hidden, &[set.root().join(".git")]].concat());
        self.listing(set, listing)
    }

    fn listing(&mut self, set: FileSet, listing: Listing) -> Hashes {
        self.interest.add_set(set, listing.folders);
        let files = listing.files.into_iter().filter(|path| !is_scratch(path));
        let hashed = files.map(|path| match path.symlink_metadata() {
            Ok(link) if link.is_symlink() => (self.file(&path), path),
            metadata => (self.hash(&path, metadata.ok()), path),
        });
        hashed.map(|(hash, path)| (path, hash)).collect()
    }

    fn file(&mut self, path: &Path) -> u64 {
        self.interest.add_file(path);
        self.hash(path, path.metadata().ok())
    }

    fn hash(&mut self, path: &Path, metadata: Option<Metadata>) -> u64 {
        let content = self.contents.entry(path.to_owned());
        content
            .or_insert_with(|| self.fingerprints.content(path, metadata))
            .hash
    }
}

fn is_of_system(executable: &Path) -> bool {
    SYSTEM_FOLDERS.iter().any(|f| executable.starts_with(f))
}
