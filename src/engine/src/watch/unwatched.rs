//! Says when a save restarts nothing because nothing watches the file.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use amber_plan::{FileSet, Program, Workload};
use amber_sandbox::Hidden;
use amber_sites::dynamic::Planned;
use serde_json::json;

use super::command::Command;
use super::interest::is_scratch;
use super::languages::{Language, lists};
use crate::project::Project;

/// By then an editor's draft has gone, and the rest of the save has been read.
const DELAY: Duration = Duration::from_millis(250);
/// Advice is not worth more watches than this, nor more memory.
const MOST_FOLDERS: usize = 500;
const MOST_PENDING: usize = 32;
/// What no program reads as it starts.
const IDLE_STEMS: &str = "README LICENSE CHANGELOG CONTRIBUTING";
const IDLE_EXTENSIONS: &str = "log out err tmp bak orig pid lock pyc";
/// A development server reads these again too, or serves them from the disk.
const WEB_EXTENSIONS: &str = "html css scss sass less js vue svelte astro mdx svg png jpg ico";

pub struct Unwatched {
    /// Where the patterns of `workbench.json5` start.
    base: Option<PathBuf>,
    programs: BTreeMap<String, Subject>,
    hidden: Vec<PathBuf>,
    /// For each outermost folder of a program, its files and the nearest folders that held any.
    trees: BTreeMap<PathBuf, (FileSet, BTreeSet<PathBuf>)>,
    pending: BTreeSet<PathBuf>,
    /// When the first of `pending` came.
    since: Instant,
    /// The programs that have been restarted since then anyway.
    restarted: HashSet<String>,
    /// Each program hears once of each kind of file.
    told: HashSet<(String, OsString)>,
}

struct Subject {
    program: Arc<Program>,
    folder: PathBuf,
    watch: Option<Vec<String>>,
}

impl Unwatched {
    pub fn new(project: &Project) -> Self {
        let base = project.manifest.as_deref().and_then(Path::parent);
        Self {
            base: base.map(Path::to_owned),
            programs: BTreeMap::new(),
            hidden: Vec::new(),
            trees: BTreeMap::new(),
            pending: BTreeSet::new(),
            since: Instant::now(),
            restarted: HashSet::new(),
            told: HashSet::new(),
        }
    }

    /// Without a plan no save restarts anything, and the problems say why.
    pub fn follow(&mut self, planned: Option<&Planned>) {
        let before = std::mem::take(&mut self.programs);
        let Some(planned) = planned.filter(|_| self.base.is_some()) else {
            return;
        };
        self.hidden.clone_from(&planned.plan.hidden);
        for info in &planned.topology.programs {
            let moniker = &info.moniker;
            let program = planned.plan.programs.get(moniker);
            let manifest = info.manifest.as_deref();
            let Some(subject) = program.and_then(|p| Subject::new(p, manifest, planned)) else {
                continue;
            };
            if before
                .get(moniker)
                .is_none_or(|old| old.program != subject.program)
            {
                self.restarted.insert(moniker.clone());
            }
            self.programs.insert(moniker.clone(), subject);
        }
    }

    /// The folders to hear from. Each tree is listed only once, so that saves stay quick.
    pub fn folders(&mut self) -> BTreeSet<PathBuf> {
        let roots = BTreeSet::from_iter(self.programs.values().map(|subject| &subject.folder));
        let is_outermost = |root: &Path| {
            !root
                .ancestors()
                .skip(1)
                .any(|up| roots.contains(&up.to_owned()))
        };
        let mut before = std::mem::take(&mut self.trees);
        for root in roots.iter().filter(|root| is_outermost(root)) {
            let tree = before.remove(*root).unwrap_or_else(|| {
                let set = FileSet::source(root, &[""], &[]);
                let files = set.list_nearest(&self.hidden, MOST_FOLDERS).files;
                let folders = files.iter().filter_map(|file| file.parent());
                (set, folders.map(Path::to_owned).collect())
            });
            self.trees.insert(root.to_path_buf(), tree);
        }
        let folders = self.trees.values().flat_map(|(_, folders)| folders);
        folders.take(MOST_FOLDERS).cloned().collect()
    }

    pub fn note(&mut self, path: PathBuf) {
        let part = |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().display().to_string();
        let mut writable = self.programs.values().flat_map(|s| s.program.writes());
        let is_idle = is_scratch(&path)
            || lists(IDLE_STEMS, &part(path.file_stem()))
            || lists(IDLE_EXTENSIONS, &part(path.extension()))
            || writable.any(|folder| path.starts_with(folder))
            || !self.trees.values().any(|(set, _)| set.contains(&path));
        if is_idle || self.pending.len() == MOST_PENDING {
            return;
        }
        if self.pending.is_empty() {
            self.since = Instant::now();
            self.restarted.clear();
        }
        self.pending.insert(path);
    }

    pub fn time_to_advice(&self) -> Option<Duration> {
        (!self.pending.is_empty()).then(|| DELAY.saturating_sub(self.since.elapsed()))
    }

    /// One piece at most, however many files were saved together.
    pub fn advice(&mut self) -> Option<String> {
        self.time_to_advice().filter(Duration::is_zero)?;
        let hidden = Hidden::new(&self.hidden);
        let saved = std::mem::take(&mut self.pending).into_iter();
        let mut saved = saved.filter(|path| path.is_file() && !hidden.covers(path));
        saved.find_map(|path| self.advice_on(&path))
    }

    fn advice_on(&mut self, path: &Path) -> Option<String> {
        let base = self.base.as_deref()?;
        let (subject, command) = owner(self.programs.values(), path)?;
        let moniker = &subject.program.moniker;
        let setting = match command {
            Some(command) => format!("watch: {}", json!(subject.patterns(&command, path, base))),
            None => format!(
                "build: {{ context: {} }}",
                json!(from(base, &subject.folder))
            ),
        };
        let kind = path.extension().unwrap_or_default().to_owned();
        let is_due = !self.restarted.contains(moniker) && self.told.insert((moniker.clone(), kind));
        is_due.then(|| {
            let (file, moniker) = (from(base, path), json!(moniker));
            format!(
                "nothing watches {file}; to restart on a save, add to the components of \
                 workbench.json5: {moniker}: {{ {setting} }}"
            )
        })
    }
}

impl Subject {
    /// A direct program, or a container that could be built from its manifest's folder.
    fn new(program: &Arc<Program>, manifest: Option<&Path>, planned: &Planned) -> Option<Self> {
        let folder = match program.workload.as_ref().ok()? {
            Workload::Native(native) => program.cwd().or(native.folder.as_deref())?,
            Workload::Container(container) if container.build.is_none() => {
                (manifest?.parent()).filter(|folder| folder.join("Dockerfile").is_file())?
            }
            _ => return None,
        };
        let (development, moniker) = (&planned.development, &program.moniker);
        let patterns = development.watched(moniker).iter();
        let patterns = patterns.filter_map(|(set, _)| set.pattern().map(str::to_owned));
        Some(Self {
            program: program.clone(),
            folder: folder.to_owned(),
            watch: development.has_watch(moniker).then(|| patterns.collect()),
        })
    }

    /// A `watch` that keeps what is watched today, and adds `path`.
    fn patterns(&self, command: &Command, path: &Path, base: &Path) -> Vec<String> {
        let escaped = |path: &Path| globset::escape(&from(base, path));
        let all_of = |ending: &str| {
            let pattern = format!("{}/**/*{ending}", escaped(&self.folder));
            pattern.trim_start_matches("./").to_owned()
        };
        let is_default = self.watch.is_none() && self.program.has_command();
        let endings = command.unreloaded().flat_map(|language| language.endings);
        let is_met = |ending: &&&str| {
            let mut files = self.program.sources.keys();
            is_default && files.any(|file| file.to_string_lossy().ends_with(**ending))
        };
        let mut patterns = self.watch.clone().unwrap_or_default();
        patterns.extend(endings.filter(is_met).map(|ending| all_of(ending)));
        let name = path.to_string_lossy();
        let endings = Language::of_file(&name).into_iter().flat_map(|l| l.endings);
        let ending = endings.into_iter().find(|ending| name.ends_with(**ending));
        patterns.push(ending.map_or_else(|| escaped(path), |ending| all_of(ending)));
        patterns.dedup();
        patterns
    }
}

/// The program that a file most likely belongs to, with its command unless it is a container.
/// There is none if a reloader has the file, or if the user has turned watching off.
fn owner<'a>(
    subjects: impl Iterator<Item = &'a Subject>,
    path: &Path,
) -> Option<(&'a Subject, Option<Command>)> {
    let name = path.to_string_lossy();
    let language = Language::of_file(&name);
    let is_web = lists(WEB_EXTENSIONS, name.rsplit('.').next()?);
    let around = subjects.filter(|subject| path.starts_with(&subject.folder));
    let around = Vec::from_iter(around.map(|subject| (subject, Command::of(&subject.program))));
    let reloads = |command: &Command| {
        language.is_some_and(|language| command.reloads(language))
            || command
                .reloaders
                .iter()
                .any(|r| is_web || r.language.is_none())
    };
    if around.iter().flat_map(|(_, command)| command).any(reloads) {
        return None;
    }
    // Of equals, the last is taken.
    let likeliest = around.into_iter().rev().max_by_key(|(subject, command)| {
        let has = |test: &dyn Fn(&Command) -> bool| command.as_ref().is_some_and(test);
        (
            has(&|command| command.files.iter().any(|file| file == path)),
            subject.folder.iter().count(),
            has(&|command| language.is_some_and(|l| command.languages.contains(&l))),
            command.is_some(),
        )
    });
    likeliest.filter(|(subject, _)| subject.watch.as_ref().is_none_or(|watch| !watch.is_empty()))
}

fn from(base: &Path, path: &Path) -> String {
    match path.strip_prefix(base).unwrap_or(path).to_string_lossy() {
        relative if relative.is_empty() => ".".to_owned(),
        relative => relative.into_owned(),
    }
}
