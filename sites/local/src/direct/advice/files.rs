//! Explains an error that a program has printed about one file, tool, module or variable.

use std::path::{Path, PathBuf};

use amber_plan::inputs::variable_names;
use amber_plan::lexically_normal;
use amber_sandbox::{Hidden, is_of_system, real_path};

use super::start::lists_package;
use super::{Given, create_command, from_home, install_command, quoted};
use crate::direct::toolchain::{SearchPath, is_venv, project_folders, project_venv};

/// A sandbox has its own, so the host's say nothing about them.
const OWN_FOLDERS: [&str; 4] = ["/proc", "/dev", "/sys", "/run"];

impl Given {
    pub(super) fn for_absent(&self, named: &str) -> Option<String> {
        let path = lexically_normal(&self.cwd.join(named));
        let of_file = match path.strip_prefix(&self.home) {
            Ok(inside) if inside == "" => None,
            Ok(inside) => self.for_absent_from_home(inside),
            Err(_) => self.for_unseen(&path),
        };
        of_file.or_else(|| self.for_absent_tool(named))
    }

    /// Web servers say "not found" too, of paths such as `/home`.
    pub(super) fn for_not_found(&self, named: &str) -> Option<String> {
        if self.cwd.join(named).is_dir() {
            self.for_absent_tool(named)
        } else {
            self.for_absent(named)
        }
    }

    fn for_absent_from_home(&self, inside: &Path) -> Option<String> {
        let folder = self.folder().filter(|_| self.cwd == self.home);
        let Some(folder) = folder.filter(|folder| folder.join(inside).exists()) else {
            return self.for_unseen(&std::env::home_dir()?.join(inside));
        };
        self.for_unseen(&folder.join(inside)).or_else(|| {
            let line = self.line("cwd", &quoted(&self.spelt(folder)));
            Some(format!(
                "{} lies beside the manifest, but a `path` starts in an empty folder; {line}",
                inside.display()
            ))
        })
    }

    /// If the host has that file and the sandbox does not.
    fn for_unseen(&self, path: &Path) -> Option<String> {
        let is_own = OWN_FOLDERS.iter().any(|own| path.starts_with(own));
        // A folder above what it can see exists for it too.
        let is_above = self.policy.readable.iter().any(|r| r.starts_with(path));
        if is_own || is_above || !path.exists() || self.policy.shows(path) {
            return None;
        }
        let name = self.spelt(path);
        if !self.is_hidden(path) {
            let line = self.line_to_read(path);
            return Some(format!("{name} is not visible to it; {line}"));
        }
        let hidden = format!("{name} is hidden from every program, since it may hold secrets");
        Some(
            if self.program.settings.env_files.iter().any(|f| f == path) {
                format!("{hidden}; its variables are in the environment already, so do without it")
            } else if !variable_names(path).is_empty() {
                format!(
                    "{hidden}; for its variables, {}",
                    self.line_for_env_file(path)
                )
            } else {
                format!("{hidden}; pass its content in a config mount")
            },
        )
    }

    fn for_absent_tool(&self, name: &str) -> Option<String> {
        let found = (!name.contains('/')).then(|| SearchPath::ambers(&self.program).find(name));
        let found = found?.ok()?.filter(|found| !self.policy.shows(found))?;
        let remedy = match self.program.settings.command {
            Some(_) => self.line_to_read(&found),
            None => {
                "write `command` in place of `path` and `args`, with manifest_version \"0.5.0\""
                    .to_owned()
            }
        };
        Some(format!(
            "{} is not visible to it; {remedy}",
            from_home(&found)
        ))
    }

    pub(super) fn for_read_only(&self, named: &str) -> Option<String> {
        let path = lexically_normal(&self.cwd.join(named));
        let (real, name) = (real_path(&path), self.spelt(&path));
        let folder = path.ancestors().skip(1).find(|up| up.exists())?;
        let is_fixed = self.program.settings.protected.contains(&real)
            || path.iter().any(|name| name == ".git")
            || self.is_hidden(&path);
        let is_mounted = self
            .policy
            .mounts
            .iter()
            .any(|m| path.starts_with(&m.target));
        let venv = path.ancestors().find(|up| is_venv(up));
        let remedy = if is_mounted || !self.policy.shows(folder) && !self.policy.shows(&path) {
            return None;
        } else if is_fixed {
            "no setting lets a program change git's files, an input, or amber's own".to_owned()
        } else if self.may_write(folder) {
            return None;
        } else if let Some(venv) = venv {
            format!(
                "to bring it up to date, run `{}` yourself",
                install_command(venv)
            )
        } else if is_of_system(&real) || real.starts_with("/etc") {
            "it is the system's, so have the program write in its HOME or in storage".to_owned()
        } else if path.is_file() && !self.may_write(&path) {
            self.line_to_write(&path)
        } else {
            self.line_to_write(folder)
        };
        Some(format!("{name} is read-only for it; {remedy}"))
    }

    /// SQLite does not say which file it means.
    pub(super) fn for_sqlite(&self) -> Option<String> {
        (self.cwd != self.home && !self.may_write(&self.cwd)).then(|| {
            format!(
                "SQLite writes in its database's folder, and the project is read-only; if the \
                 database is there, {}",
                self.line_to_write(&self.cwd)
            )
        })
    }

    pub(super) fn for_absent_module(&self, module: &str) -> Option<String> {
        let lists = project_folders(&self.program);
        let lists = lists.flat_map(|f| ["pyproject.toml", "requirements.txt"].map(|n| f.join(n)));
        let mut lists = lists.filter(|list| lists_package(list, module));
        // The project's own package is named there too.
        let is_own = |list: &PathBuf| {
            let mut places = ["", "src"]
                .iter()
                .map(|up| list.with_file_name(up).join(module));
            places.any(|place| place.exists() || place.with_extension("py").exists())
        };
        let list = lists.next().filter(|list| !is_own(list))?;
        let install = match project_venv(&self.program) {
            Some(venv) => install_command(&venv),
            None => create_command(&list.with_file_name(".venv")),
        };
        let list = self.spelt(&list);
        Some(format!(
            "{list} names {module}, which is not installed; run `{install}`"
        ))
    }

    /// `text` complains of something missing. A loader of `.env` passes over a hidden one in silence.
    pub(super) fn for_absent_variable(&self, text: &str) -> Option<String> {
        let words = Vec::from_iter(text.split(|c: char| !c.is_alphanumeric() && c != '_'));
        let is_named = |name: &String| {
            // Settings libraries print the name in lower case.
            let lower = name.contains('_').then(|| name.to_lowercase());
            words.contains(&&**name) || lower.is_some_and(|lower| words.contains(&&*lower))
        };
        let settings = &self.program.settings;
        let file = settings.project.as_ref()?.join(".env");
        if !self.is_hidden(&file) || settings.env_files.contains(&file) {
            return None;
        }
        let mut names = variable_names(&file).into_iter();
        let name = names.find(|name| is_named(name) && !self.variables.contains(name))?;
        let line = self.line_for_env_file(&file);
        Some(format!(
            "{name} is set in .env, which is hidden from every program; {line}"
        ))
    }

    fn line_for_env_file(&self, file: &Path) -> String {
        let has = self.program.settings.env_files.iter().map(PathBuf::as_path);
        self.line_with("env_file", has, file)
    }

    fn is_hidden(&self, path: &Path) -> bool {
        Hidden::new(&self.policy.hidden).covers(&real_path(path))
    }

    fn may_write(&self, path: &Path) -> bool {
        self.program.settings.may_write(&real_path(path))
    }
}
