//! Tells files apart by content, so that a touch or an unchanged save restarts nothing.

use std::collections::{BTreeMap, HashMap};
use std::fs::{File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use amber_compiler::Diagnostic;
use amber_sites::plan::{Development, FileSet, Program, Workload};
use sha2::{Digest, Sha256};

use super::interest::{Interest, is_scratch};
use crate::engine::project::{Project, Revision};

/// An executable here belongs to the system, and is no part of the project.
const SYSTEM_FOLDERS: [&str; 5] = ["/bin", "/sbin", "/usr/bin", "/usr/sbin", "/nix/store"];
/// File systems round times, so a file this young can change again and keep its stamp.
const TIME_GRAIN: Duration = Duration::from_secs(2);

pub type Contents = BTreeMap<PathBuf, Content>;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Content {
    /// Zero for a file that is missing.
    hash: u64,
    pub is_filled: bool,
}

/// What changes whenever a file or a folder's list of names does.
#[derive(Clone, Copy, PartialEq)]
pub struct Stamp {
    inode: u64,
    size: u64,
    changed: Duration,
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Self {
        let seconds = metadata.ctime().try_into().unwrap_or_default();
        let nanoseconds = metadata.ctime_nsec().try_into().unwrap_or_default();
        Self {
            inode: metadata.ino(),
            size: metadata.len(),
            changed: Duration::new(seconds, nanoseconds),
        }
    }
}

/// Remembers hashes, so that a save reads only the files that it changed.
#[derive(Default)]
pub struct Fingerprints {
    known: HashMap<PathBuf, (Stamp, Content)>,
}

impl Fingerprints {
    pub fn survey(&mut self, project: &Project) -> Survey<'_> {
        Survey {
            fingerprints: self,
            interest: Interest::new(project),
            contents: Contents::new(),
            diagnostics: Vec::new(),
            is_whole: true,
        }
    }

    fn content(&mut self, path: &Path, metadata: Option<Metadata>) -> Content {
        let Some(metadata) = metadata.filter(Metadata::is_file) else {
            return Content::default();
        };
        let stamp = Stamp::of(&metadata);
        if let Some((_, content)) = self.known.get(path).filter(|(known, _)| *known == stamp) {
            return *content;
        }
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        // `chmod +x` mends a program that could not start, so it counts as a change.
        let mut hasher = Sha256::new_with_prefix([u8::from(metadata.mode() & 0o111 != 0)]);
        let read = File::open(path).and_then(|mut file| std::io::copy(&mut file, &mut hasher));
        let digest = hasher.finalize();
        let content = Content {
            hash: u64::from_le_bytes(std::array::from_fn(|index| digest[index])),
            is_filled: metadata.len() > 0,
        };
        if read.is_ok() && now.is_ok_and(|now| stamp.changed + TIME_GRAIN < now) {
            self.known.insert(path.to_owned(), (stamp, content));
        }
        content
    }
}

pub struct Survey<'a> {
    fingerprints: &'a mut Fingerprints,
    interest: Interest,
    contents: Contents,
    diagnostics: Vec<Diagnostic>,
    /// Every revision had a plan, so the files that were not met no longer matter.
    is_whole: bool,
}

impl Survey<'_> {
    /// Fills in each program's `sources`.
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
            for program in planned.plan.programs.values_mut() {
                let sources = self.program(program, &planned.development, &planned.plan.hidden);
                Arc::make_mut(program).sources = sources;
            }
        }
        revision.diagnostics.append(&mut self.diagnostics);
    }

    /// What to watch, and what it holds now.
    pub fn finish(self) -> (Interest, Contents) {
        if self.is_whole {
            let known = &mut self.fingerprints.known;
            known.retain(|path, _| self.contents.contains_key(path));
        }
        (self.interest, self.contents)
    }

    fn program(
        &mut self,
        program: &Program,
        development: &Development,
        hidden: &[PathBuf],
    ) -> BTreeMap<PathBuf, u64> {
        let mut sources = BTreeMap::new();
        for (set, location) in development.watched(&program.moniker) {
            let files = self.set(set.clone(), hidden);
            if files.is_empty() {
                let warning = Diagnostic::warning("no file matches this pattern");
                let help = "a pattern starts at the folder of workbench.json5";
                self.diagnostics
                    .push(warning.at(location.clone()).with_help(help));
            }
            sources.extend(files);
        }
        match &program.workload {
            Ok(Workload::Native(native)) if !is_of_system(&native.executable) => {
                sources.insert(native.executable.clone(), self.file(&native.executable));
            }
            Ok(Workload::Container(container)) => {
                if let Some(build) = &container.build {
                    self.file(&build.ignore_file());
                    sources.extend(self.set(FileSet::context(build), hidden));
                }
            }
            _ => {}
        }
        sources
    }

    fn set(&mut self, set: FileSet, hidden: &[PathBuf]) -> Vec<(PathBuf, u64)> {
        let listing = set.list(&[hidden, &[set.root().join(".git")]].concat());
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
