//! Explains failures that come from the sandbox, and names the line that mends each.
//!
//! A hint is given only after the host's files have confirmed it.

mod files;
mod output;
mod start;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use amber_plan::{HostPath, Program, Workload};
use amber_sandbox::{Command, Options, Policy};
pub(super) use output::Adviser;
pub(super) use start::{
    for_early_exit, for_missing_tool, for_refusal, for_stale_venv, for_unsynced_venv,
};

/// What one instance was started with.
pub(super) struct Given {
    program: Arc<Program>,
    executable: PathBuf,
    /// The working folder and `HOME`, as the program knows them.
    cwd: PathBuf,
    home: PathBuf,
    variables: BTreeSet<String>,
    /// With `reads`, `writes` and toolchains among what is readable.
    policy: Policy,
}

impl Given {
    pub fn new(
        program: &Arc<Program>,
        command: &Command,
        policy: &Policy,
        options: &Options,
        home: &Path,
    ) -> Self {
        let mut policy = policy.clone();
        policy.readable.extend(&options.reads | &options.writes);
        Self {
            program: program.clone(),
            executable: command.executable.clone(),
            cwd: command.directory.clone(),
            home: home.to_owned(),
            variables: command.env.keys().cloned().collect(),
            policy,
        }
    }

    /// Its manifest's folder.
    fn folder(&self) -> Option<&Path> {
        match &self.program.workload {
            Ok(Workload::Native(native)) => native.folder.as_deref(),
            _ => None,
        }
    }

    fn line_to_read(&self, path: &Path) -> String {
        self.line_with("reads", written(&self.program.settings.reads), path)
    }

    fn line_to_write(&self, path: &Path) -> String {
        self.line_with("writes", written(&self.program.settings.writes), path)
    }

    /// A list there replaces the manifest's, so it repeats what the program has.
    fn line_with<'a>(
        &self,
        key: &str,
        has: impl Iterator<Item = &'a Path>,
        more: &'a Path,
    ) -> String {
        let paths = Vec::from_iter(has.chain([more]).map(|path| quoted(&self.spelt(path))));
        self.line(key, &format!("[{}]", paths.join(", ")))
    }

    fn line(&self, key: &str, value: &str) -> String {
        let moniker = quoted(&self.program.moniker);
        format!("add to workbench.json5: components: {{ {moniker}: {{ {key}: {value} }} }}")
    }

    /// As `workbench.json5` would name it.
    fn spelt(&self, path: &Path) -> String {
        let project = self.program.settings.project.as_ref();
        match project.and_then(|project| path.strip_prefix(project).ok()) {
            Some(inside) if inside == "" => ".".to_owned(),
            Some(inside) => inside.display().to_string(),
            None => from_home(path),
        }
    }
}

/// With `~` for the user's home.
pub(super) fn from_home(path: &Path) -> String {
    let home = std::env::home_dir().filter(|home| home != "/");
    match home.and_then(|home| path.strip_prefix(home).ok()) {
        Some(inside) => format!("~/{}", inside.display()),
        None => path.display().to_string(),
    }
}

fn written(paths: &[HostPath]) -> impl Iterator<Item = &Path> {
    paths.iter().map(|path| &*path.written)
}

fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// The command that installs a Python project's dependencies in `venv`.
fn install_command(venv: &Path) -> String {
    let has = |name| venv.with_file_name(name).exists();
    let name = venv.file_name().unwrap_or_default().display();
    if has("uv.lock") {
        "uv sync".to_owned()
    } else if has("requirements.txt") {
        format!("{name}/bin/python -m pip install -r requirements.txt")
    } else {
        format!("{name}/bin/python -m pip install -e .")
    }
}

/// The same, but it first makes `venv` anew.
fn create_command(venv: &Path) -> String {
    let has = |name| venv.with_file_name(name).exists();
    let name = venv.file_name().unwrap_or_default().display();
    let create = format!("python3 -m venv --clear {name}");
    if has("uv.lock") {
        "uv venv --clear && uv sync".to_owned()
    } else if has("requirements.txt") || has("pyproject.toml") {
        format!("{create} && {}", install_command(venv))
    } else {
        create
    }
}
