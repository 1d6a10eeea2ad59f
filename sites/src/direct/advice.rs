//! Explains start-up failures: a script's faulty first line, or what a sandbox does not show.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use amber_sandbox::{Policy, find_program};

use crate::control::Exit;
use crate::plan::Native;

const SHOWN: &str =
    "a sandbox shows only the system's folders, the manifest's and the executable's";
const CRLF: &str = "Its `#!` line ends in a carriage return; save it with LF line ends";
/// What `env` and shells exit with when they cannot find a command.
const NOT_FOUND: Exit = Exit::Code(127);

/// The system would not run the executable.
pub(super) fn for_refusal(native: &Native, policy: &Policy, error: &io::Error) -> String {
    let executable = &native.executable;
    let cause = match error.kind() {
        io::ErrorKind::NotFound => missing_part(executable, policy),
        io::ErrorKind::PermissionDenied if executable.is_dir() => "It is a folder".to_owned(),
        io::ErrorKind::PermissionDenied => "Make it executable with `chmod +x`".to_owned(),
        io::ErrorKind::InvalidInput | io::ErrorKind::Other => {
            "Check its arguments and environment".to_owned()
        }
        io::ErrorKind::ArgumentListTooLong => "Pass large values in a config mount".to_owned(),
        _ => "A script must start with a `#!` line, and a binary must suit this machine".to_owned(),
    };
    format!("{}: {error}. {cause}.", executable.display())
}

fn missing_part(executable: &Path, policy: &Policy) -> String {
    let Ok(real) = executable.canonicalize() else {
        return "Check `path`; a relative one starts at the manifest's folder".to_owned();
    };
    if !policy.shows(executable) {
        return format!(
            "It leads to {}, but {SHOWN}; use that as `path`",
            real.display()
        );
    }
    match shebang(executable).first().map(Path::new) {
        Some(interpreter) if interpreter.to_string_lossy().ends_with('\r') => CRLF.to_owned(),
        Some(interpreter) if interpreter.exists() => hidden_interpreter(interpreter),
        Some(interpreter) => format!(
            "Its interpreter {} does not exist; install it or change the `#!` line",
            interpreter.display()
        ),
        None => format!("Its loader or a link on the way to it is missing: {SHOWN}"),
    }
}

/// The program ran, and failed before it was ready.
pub(super) fn for_early_exit(native: &Native, policy: &Policy, exit: Exit) -> Option<String> {
    if let Some(fault) = first_line_fault(&native.executable) {
        return Some(fault.to_owned());
    }
    let interpreter = (exit == NOT_FOUND)
        .then(|| command_for_env(native))
        .flatten();
    match interpreter.filter(|found| !policy.shows(found)) {
        Some(found) => Some(hidden_interpreter(&found)),
        None => (native.args.iter()).find_map(|arg| unreachable_argument(arg, native, policy)),
    }
}

/// The system starts such a script all the same, but not with the interpreter that was meant.
fn first_line_fault(executable: &Path) -> Option<&'static str> {
    let start = start_of(executable);
    let line = start.split('\n').next()?;
    if line.starts_with("\u{feff}#!") {
        Some("A byte-order mark hides its `#!` line; save it as UTF-8 without one")
    } else if line.starts_with("#!") {
        line.ends_with('\r').then_some(CRLF)
    } else {
        let is_script = !start.is_empty() && !start.contains('\0');
        is_script.then_some(
            "It has no `#!` line, so `sh` ran it; begin it with one, such as \
             `#!/usr/bin/env python3`",
        )
    }
}

/// Where the host has the command that `/usr/bin/env` is asked to run.
fn command_for_env(native: &Native) -> Option<PathBuf> {
    let mut words = shebang(&native.executable);
    if words.is_empty() {
        words.push(native.executable.to_string_lossy().into_owned());
        words.extend(native.args.iter().cloned());
    }
    let (first, rest) = words.split_first()?;
    let command = rest
        .iter()
        .find(|w| !w.starts_with('-') && !w.contains('='));
    find_program(command.filter(|_| first.ends_with("/env"))?)
}

fn hidden_interpreter(interpreter: &Path) -> String {
    format!(
        "The interpreter {} is not visible: {SHOWN}. Use the system's, or one under /opt",
        interpreter.display()
    )
}

fn unreachable_argument(arg: &str, native: &Native, policy: &Policy) -> Option<String> {
    let path = Path::new(arg);
    if path.is_absolute() {
        return (path.is_file() && !policy.shows(path))
            .then(|| format!("{arg} is not visible: {SHOWN}. Move it beside the manifest"));
    }
    native.folder.as_ref()?.join(path).is_file().then(|| {
        let script = arg.trim_start_matches("./");
        format!(
            "`{arg}` is not found because a program starts in an empty folder of its own, not the \
             manifest's. Give the script a `#!` line, and write `path: \"./{script}\"`"
        )
    })
}

/// Empty if the file cannot be read.
fn start_of(executable: &Path) -> String {
    let mut start = Vec::new();
    let _ = File::open(executable).and_then(|file| file.take(256).read_to_end(&mut start));
    String::from_utf8_lossy(&start).into_owned()
}

/// The words of a script's `#!` line.
fn shebang(executable: &Path) -> Vec<String> {
    let start = start_of(executable);
    let line = start.strip_prefix("#!").and_then(|s| s.split('\n').next());
    let words = line.unwrap_or_default().split([' ', '\t']);
    words.filter(|w| !w.is_empty()).map(str::to_owned).collect()
}
