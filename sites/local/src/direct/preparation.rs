//! All that a direct program is given: its files, its environment and its command.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use amber_control::Severity;
use amber_plan::{Native, Program, Workload};
use amber_sandbox::{Command, Options, Policy};
use amber_supervisor::site::{Launch, RunSettings, SiteError};
use tempfile::TempPath;

use super::advice::{Given, for_unsynced_venv};
use super::files::Staged;
use super::toolchain::Toolchain;
use super::{access, caches};

pub(super) struct Preparation {
    pub policy: Policy,
    pub options: Options,
    pub command: Command,
    /// As in [`Staged`].
    pub files: Vec<TempPath>,
    pub given: Arc<Given>,
    /// The installations outside the project and the system that it can read.
    pub toolchains: Vec<PathBuf>,
}

/// Finds the executable, and changes nothing.
pub(super) fn check(program: &Program) -> Result<(&Native, Toolchain), SiteError> {
    let Ok(Workload::Native(native)) = &program.workload else {
        return Err("the direct site runs only programs that have a `path` or a `command`".into());
    };
    if let Some(cwd) = program.settings.cwd.as_ref().filter(|cwd| !cwd.is_dir()) {
        let cwd = cwd.display();
        return Err(
            SiteError::program(format!("its `cwd`, {cwd}, is not a folder"))
                .with_help("make it, or name another"),
        );
    }
    Ok((native, Toolchain::of(program, native)?))
}

impl Preparation {
    pub fn of(launch: &Launch, settings: &RunSettings) -> Result<Self, SiteError> {
        let program = &launch.program;
        let (native, toolchain) = check(program)?;
        if let Some(warning) = for_unsynced_venv(program) {
            launch.console.announce(Severity::Warning, &warning);
        }
        let mut staged = Staged::for_program(program, settings)?;
        let is_command = program.has_command();
        let directory = program
            .settings
            .cwd
            .as_ref()
            .unwrap_or(&staged.home)
            .clone();

        let text = |path: &Path| path.to_string_lossy().into_owned();
        let mut env = vec![
            ("HOME", text(&staged.home)),
            ("TMPDIR", "/tmp".to_owned()),
            ("PATH", toolchain.path.text()),
        ];
        env.extend(
            program
                .terminal
                .then(|| ("TERM", "xterm-256color".to_owned())),
        );
        env.extend((program.terminal || is_command).then(|| ("LANG", "C.UTF-8".to_owned())));
        env.extend(is_command.then(|| ("PWD", text(&directory))));
        let mut env = BTreeMap::from_iter(env.into_iter().map(|(k, v)| (k.to_owned(), v)));
        if toolchain.is_project_aware {
            env.extend(caches::provide(program, settings, &mut staged)?);
        }
        env.extend(toolchain.env);
        env.extend(launch.env.clone());

        let mut options = access::options(&program.settings, &launch.hidden)?;
        access::link_into_home(&program.settings, &staged.home_on_host);
        options.reads.extend(toolchain.reads);
        options.links.extend(toolchain.links);
        options.conceals_root = is_command;
        let beside_path = native.executable.parent().filter(|_| !is_command);
        let folders = [native.folder.as_deref(), beside_path];
        let policy = Policy {
            readable: folders.into_iter().flatten().map(Path::to_owned).collect(),
            hidden: launch.hidden.clone(),
            mounts: staged.mounts,
            devices: Vec::new(),
            endpoints: program.endpoints.iter().map(|e| e.port).collect(),
            slots: launch.ports.clone(),
            internet: true,
        };
        let command = Command {
            executable: toolchain.executable,
            args: native.args.clone(),
            env,
            directory,
            interactive: program.terminal,
        };
        let given = Given::new(program, &command, &policy, &options, &staged.home);
        Ok(Self {
            policy,
            options,
            command,
            files: staged.files,
            given: Arc::new(given),
            toolchains: toolchain.places.into_iter().collect(),
        })
    }
}
