//! Explains why a program cannot be started.

use std::io;
use std::path::{Path, PathBuf};

use amber_plan::Program;
use amber_sandbox::{find_program, is_executable, real_path};

use super::{Given, create_command, from_home, install_command};
use crate::direct::toolchain::{
    interpreters, is_venv, project_folders, project_venv, start_of, unsynced,
};

const CRLF: &str = "Its `#!` line ends in a carriage return; save it with LF line ends";
const SHELL_WORDS: [&str; 5] = ["cd", "export", "source", ".", "exec"];

/// A command's first word is not on its `PATH`.
pub fn for_missing_tool(program: &Program, name: &str) -> String {
    let beside = |file: &str| project_folders(program).find(|folder| folder.join(file).exists());
    let cwd = program.settings.cwd.as_deref();
    let local = ["./", "venv/bin/", "env/bin/"].map(|folder| format!("{folder}{name}"));
    let mut local = local.iter();
    let local = local.find(|path| cwd.is_some_and(|cwd| is_executable(&cwd.join(path))));
    let mut lists = ["pyproject.toml", "requirements.txt", "package.json"].into_iter();
    let listed = lists.find_map(|list| {
        let folder = beside(list).filter(|f| lists_package(&f.join(list), name))?;
        Some((list, folder))
    });
    let remedy = if name.contains('=') {
        "no shell runs a command, so set that variable in `env`".to_owned()
    } else if SHELL_WORDS.contains(&name) {
        "no shell runs a command; use `cwd` and `env`, or write [\"sh\", \"-c\", \"...\"]".into()
    } else if let Some(path) = local {
        format!("begin the command with `{path}`")
    } else if name == "python" && find_program("python3").is_some() {
        "begin the command with `python3`".to_owned()
    } else if let Some((list, folder)) = listed {
        let install = match project_venv(program) {
            _ if list == "package.json" => "npm install".to_owned(),
            Some(venv) => install_command(&venv),
            None => create_command(&folder.join(".venv")),
        };
        format!(
            "{list} names it, so run `{install}` in {}",
            from_home(folder)
        )
    } else if program.env.contains_key("PATH") {
        "its `env` sets PATH, so add the tool's folder there".to_owned()
    } else {
        "install it, or start amber from a shell that finds it".to_owned()
    };
    format!("`{name}` is not on its PATH: {remedy}")
}

pub(super) fn lists_package(list: &Path, name: &str) -> bool {
    let plain = |text: &str| text.to_lowercase().replace('_', "-");
    let text = plain(&start_of(list));
    let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '-');
    words.any(|word| word == plain(name))
}

/// `gone` is the Python that it points to.
pub fn for_stale_venv(venv: &Path, gone: &Path) -> String {
    format!(
        "the virtual environment {} is stale, since {} is gone; run `{}` in {}",
        from_home(venv),
        gone.display(),
        create_command(venv),
        from_home(venv.parent().unwrap_or(venv))
    )
}

/// The program is about to run with other packages than its project asks for.
pub fn for_unsynced_venv(program: &Program) -> Option<String> {
    let venv = project_venv(program).filter(|_| program.has_command())?;
    let is_synced_by_uv = program.settings.may_write(&real_path(&venv))
        && program.settings.command.iter().flatten().any(|w| w == "uv");
    let fault = unsynced(&venv).filter(|_| !is_synced_by_uv)?;
    let (install, name) = (install_command(&venv), from_home(&venv));
    Some(format!("runs in {name}, which {fault}; run `{install}`"))
}

/// The system would not run the executable.
pub fn for_refusal(given: &Given, error: &io::Error) -> String {
    let executable = &given.executable;
    let cause = match error.kind() {
        io::ErrorKind::NotFound => missing_part(given),
        io::ErrorKind::PermissionDenied if executable.is_dir() => "It is a folder".to_owned(),
        io::ErrorKind::PermissionDenied => "Make it executable with `chmod +x`".to_owned(),
        io::ErrorKind::InvalidInput | io::ErrorKind::Other => {
            "Check its arguments and environment".to_owned()
        }
        io::ErrorKind::ArgumentListTooLong => "Pass large values in a config mount".to_owned(),
        _ => "A script must start with a `#!` line, and a binary must suit this machine".to_owned(),
    };
    format!("{}: {error}. {cause}", executable.display())
}

fn missing_part(given: &Given) -> String {
    let executable = &given.executable;
    if !executable.exists() {
        return match given.program.settings.command {
            Some(_) => "Check the command; a relative path starts at its `cwd`".to_owned(),
            None => "Check `path`; a relative one starts at the manifest's folder".to_owned(),
        };
    }
    let not_visible = |what: &str, path: &Path| {
        let line = given.line_to_read(path);
        format!("{what} is not visible to it; {line}")
    };
    if !given.policy.shows(executable) {
        return not_visible(&from_home(&real_path(executable)), executable);
    }
    let Some(interpreter) = interpreters(executable).first().map(PathBuf::from) else {
        return "Its loader is not one of the system's; add that folder to `reads`".to_owned();
    };
    let venv = executable.parent().and_then(Path::parent);
    let name = interpreter.display();
    if interpreter.to_string_lossy().ends_with('\r') {
        CRLF.to_owned()
    } else if interpreter.exists() {
        not_visible(&format!("Its interpreter {name}"), &interpreter)
    } else if let Some(venv) = venv.filter(|venv| is_venv(venv)) {
        format!("It was moved: {}", for_stale_venv(venv, &interpreter))
    } else {
        format!("Its interpreter {name} does not exist; install it or change the `#!` line")
    }
}

/// The system starts a script with a faulty first line, but not with the interpreter that was meant.
pub fn for_early_exit(given: &Given) -> Option<String> {
    let start = start_of(&given.executable);
    let line = start.split('\n').next()?;
    let fault = if line.starts_with("\u{feff}#!") {
        Some("A byte-order mark hides its `#!` line; save it as UTF-8 without one")
    } else if line.starts_with("#!") {
        line.ends_with('\r').then_some(CRLF)
    } else {
        let is_script = !start.is_empty() && !start.contains('\0');
        is_script.then_some(
            "It has no `#!` line, so `sh` ran it; begin it with one, such as \
             `#!/usr/bin/env python3`",
        )
    };
    fault.map(str::to_owned)
}
