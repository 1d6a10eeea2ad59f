//! Finds a program's executable, and the installations that it needs, by reading files alone.
//!
//! A repository controls its links, `#!` lines and `pyvenv.cfg`. So they lead only to the program
//! and library folders of real installations, and a lone file is shown only if the user's own
//! `PATH` leads to it.

mod installation;
mod search;
mod shims;
mod uv;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use amber_plan::inputs::expand_home;
use amber_plan::{Native, Program};
use amber_sandbox::{follow_links, is_executable, is_of_system, real_path};
use amber_supervisor::site::SiteError;

use super::advice;
pub(super) use installation::is_venv;
use installation::{Installation, base_of, python_libraries};
pub(super) use search::{SearchPath, node_modules, project_folders, project_venv};
pub(super) use uv::unsynced;

/// Scripts and package managers call these by name, so a command gets them without naming them.
const USUAL_TOOLS: [&str; 13] = [
    "python", "python3", "uv", "uvx", "node", "npm", "npx", "pnpm", "yarn", "cargo", "rustc",
    "rustdoc", "java",
];
/// Longer than any file of settings that is read here.
const LONGEST_READ: u64 = 16 << 10;

pub(super) struct Toolchain {
    pub executable: PathBuf,
    pub path: SearchPath,
    /// It has a `command`, or a `path` that leads into a virtual environment.
    pub is_project_aware: bool,
    /// Real paths to show, read-only.
    pub reads: BTreeSet<PathBuf>,
    pub links: BTreeMap<PathBuf, PathBuf>,
    /// These tell a tool where its installation is, since `HOME` does not.
    pub env: BTreeMap<String, String>,
    /// The installations and lone files among `reads` that are not the project's.
    pub places: BTreeSet<PathBuf>,
    /// The folders whose content may have come with a clone, or from a program.
    untrusted: Vec<PathBuf>,
    followed: BTreeSet<PathBuf>,
    venvs: Vec<PathBuf>,
}

impl Toolchain {
    pub fn of(program: &Program, native: &Native) -> Result<Self, SiteError> {
        let settings = &program.settings;
        let folders = [&settings.project, &native.folder].into_iter().flatten();
        let writes = settings.writes.iter().map(|path| path.real.clone());
        let mut toolchain = Self {
            executable: native.executable.clone(),
            path: SearchPath::of(program),
            is_project_aware: settings.command.is_some(),
            reads: BTreeSet::new(),
            links: BTreeMap::new(),
            env: BTreeMap::new(),
            places: BTreeSet::new(),
            untrusted: folders.map(|f| real_path(f)).chain(writes).collect(),
            followed: BTreeSet::new(),
            venvs: Vec::new(),
        };
        match &settings.command {
            Some(words) => toolchain.add_command(program, words)?,
            None => toolchain.add_path()?,
        }
        // A tool that is named in `reads` needs its installation too.
        for read in &settings.reads {
            toolchain.follow(&read.written, false);
        }
        Ok(toolchain)
    }

    fn add_command(&mut self, program: &Program, words: &[String]) -> Result<(), SiteError> {
        let name = self.executable.to_string_lossy().into_owned();
        let venv = project_venv(program);
        let is_pythons = |venv: &&PathBuf| {
            name.starts_with("python") || venv.join("bin").join(&name).symlink_metadata().is_ok()
        };
        // A shell would pass over the broken link, and run another Python in silence.
        if let Some(venv) = venv.as_ref().filter(is_pythons) {
            check_venv(venv)?;
        }
        let found = self.path.find(&expand_home(&name).to_string_lossy());
        let found = found.map_err(SiteError::program)?;
        self.executable =
            found.ok_or_else(|| SiteError::program(advice::for_missing_tool(program, &name)))?;
        self.follow(&self.executable.clone(), false);

        // An argument may be a tool too, or a line for a shell.
        let is_name = |c: char| c.is_alphanumeric() || "-_.+/".contains(c);
        let named = words.iter().flat_map(|word| word.split(|c| !is_name(c)));
        let named = BTreeSet::from_iter(named.filter(|name| !name.contains('/')));
        for name in named.iter().chain(&USUAL_TOOLS) {
            self.follow_name(name, false);
        }
        for modules in node_modules(program) {
            let real = real_path(&modules);
            if self.is_untrusted(&real) {
                self.reads.insert(real);
            }
        }
        // Such as Nix's profiles, which are links into a folder of the system.
        for folder in self.path.folders.iter().filter(|f| f.is_absolute()) {
            let (real, links) = follow_links(folder);
            if !links.is_empty() && is_of_system(&real) {
                self.links.extend(links);
            }
        }
        if venv.is_none() {
            self.add_users_packages();
            if named.contains("uv") || named.contains("uvx") {
                self.add_pythons_of_uv();
            }
        }
        Ok(())
    }

    fn add_path(&mut self) -> Result<(), SiteError> {
        self.follow(&self.executable.clone(), false);
        let named = self.executable.parent().and_then(Path::parent);
        let named = named.filter(|venv| is_venv(venv));
        if let Some(venv) = named.or(self.venvs.first().map(PathBuf::as_path)) {
            check_venv(venv)?;
            self.path.folders.insert(0, venv.join("bin"));
            self.is_project_aware = true;
        }
        Ok(())
    }

    /// What `pip install --user` has installed.
    fn add_users_packages(&mut self) {
        let base = expand_home("~/.local");
        for library in python_libraries(&base) {
            self.show_with_links(&library);
            self.set("PYTHONUSERBASE", &base);
        }
    }

    /// uv also looks on `PATH`, so it need not download a Python that the user has.
    fn add_pythons_of_uv(&mut self) {
        let data = folder_from("XDG_DATA_HOME").unwrap_or_else(|| expand_home("~/.local/share"));
        let all = folder_from("UV_PYTHON_INSTALL_DIR").unwrap_or_else(|| data.join("uv/python"));
        for bin in entries(&all).map(|python| python.join("bin")) {
            if is_executable(&bin.join("python3")) {
                self.follow(&bin.join("python3"), false);
                self.path.folders.push(bin);
            }
        }
    }

    fn follow_name(&mut self, name: &str, is_users: bool) {
        if let Ok(Some(found)) = self.path.find(name) {
            self.follow(&found, is_users);
        }
    }

    /// `is_users` says that a program of the user's own pointed here.
    fn follow(&mut self, named: &Path, is_users: bool) {
        if !is_executable(named) || !self.followed.insert(named.to_owned()) {
            return;
        }
        let (real, links) = follow_links(named);
        let steps = Vec::from_iter(links.keys().chain([&real]).cloned());
        let is_users = (is_users || self.path.is_users(named))
            && !steps.iter().any(|step| self.is_untrusted(step));
        self.links.extend(links);
        for installation in steps.iter().filter_map(|step| Installation::holding(step)) {
            self.show(installation);
        }
        let is_shown = self.reads.iter().any(|read| real.starts_with(read));
        if is_users && !is_shown && !is_of_system(&real) {
            self.reads.insert(real.clone());
            self.places.insert(named.to_owned());
        }
        if is_users && is_proxy_of_rustup(named) {
            self.add_rustup();
        }
        for interpreter in interpreters(&real) {
            self.follow_name(&interpreter, is_users);
        }
    }

    fn show(&mut self, Installation { prefix, parts }: Installation) {
        if !is_of_system(&prefix) {
            for part in parts {
                match part.read_link() {
                    Ok(to) => drop(self.links.insert(part, to)),
                    Err(_) => self.reads.extend(part.exists().then_some(part)),
                }
            }
            if !self.is_untrusted(&prefix) {
                self.places.insert(prefix.clone());
            }
        }
        if is_venv(&prefix) && !self.venvs.contains(&prefix) {
            self.venvs.push(prefix.clone());
            for folder in [prefix.join("bin")].into_iter().chain(base_of(&prefix)) {
                self.follow(&folder.join("python3"), false);
                self.follow(&folder.join("python"), false);
            }
        }
    }

    /// rustup is quick, so it chooses the toolchain itself, inside the sandbox.
    fn add_rustup(&mut self) {
        let home = folder_from("RUSTUP_HOME").unwrap_or_else(|| expand_home("~/.rustup"));
        self.show_with_links(&home.join("toolchains"));
        self.show_with_links(&home.join("settings.toml"));
        self.set("RUSTUP_HOME", &home);
        let chosen = "RUSTUP_TOOLCHAIN";
        (self.env).extend(std::env::var(chosen).map(|name| (chosen.to_owned(), name)));
        self.places.insert(home);
    }

    fn show_with_links(&mut self, path: &Path) {
        let (real, links) = follow_links(path);
        if real.exists() && !links.keys().any(|link| self.is_untrusted(link)) {
            self.reads.insert(real);
            self.links.extend(links);
        }
    }

    fn set(&mut self, variable: &str, path: &Path) {
        let value = path.to_string_lossy().into_owned();
        self.env.insert(variable.to_owned(), value);
    }

    fn is_untrusted(&self, path: &Path) -> bool {
        // A project may be the home folder itself, which did not come with a clone.
        let home = std::env::home_dir().map(|home| real_path(&home));
        let mut folders = self.untrusted.iter().filter(|f| Some(*f) != home.as_ref());
        folders.any(|folder| path.starts_with(folder))
    }
}

fn check_venv(venv: &Path) -> Result<(), SiteError> {
    let python = venv.join("bin/python");
    let base = base_of(venv).filter(|base| !base.is_dir());
    match base.or_else(|| (!python.exists()).then(|| real_path(&python))) {
        Some(gone) => Err(SiteError::program(advice::for_stale_venv(venv, &gone))),
        None => Ok(()),
    }
}

fn is_proxy_of_rustup(tool: &Path) -> bool {
    let identity = |path: &Path| path.metadata().map(|m| (m.dev(), m.ino())).ok();
    identity(tool) == identity(&tool.with_file_name("rustup"))
}

fn folder_from(variable: &str) -> Option<PathBuf> {
    (std::env::var_os(variable).map(PathBuf::from)).filter(|path| path.is_absolute())
}

/// What a script's `#!` line runs: a path, and after `env` also a name.
pub(super) fn interpreters(script: &Path) -> Vec<String> {
    let start = start_of(script);
    let line = start.strip_prefix("#!").and_then(|s| s.split('\n').next());
    let words = line.unwrap_or_default().split([' ', '\t']);
    let mut words = words.filter(|word| !word.is_empty());
    let first = words.next();
    let asked = words.find(|word| !word.starts_with('-') && !word.contains('='));
    let asked = asked.filter(|_| first.is_some_and(|first| first.ends_with("/env")));
    first.into_iter().chain(asked).map(str::to_owned).collect()
}

/// Empty if it cannot be read, or is no regular file: opening a pipe could block for ever.
pub(super) fn start_of(file: &Path) -> String {
    let mut start = Vec::new();
    if file.is_file() {
        let _ = File::open(file).and_then(|file| file.take(LONGEST_READ).read_to_end(&mut start));
    }
    String::from_utf8_lossy(&start).into_owned()
}

/// In order, and none if the folder cannot be read.
pub(super) fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    BTreeSet::from_iter(entries.map(|entry| entry.path())).into_iter()
}
