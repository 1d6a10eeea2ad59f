//! The user's own programs: an editor and a browser.

use std::ffi::OsString;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Context, ensure};
use tokio::process::{Child, Command};

use crate::settings::variable;

pub fn start_editor(file: &Path, line: Option<usize>) -> anyhow::Result<Child> {
    let editor = variable("VISUAL")
        .or_else(|| variable("EDITOR"))
        .unwrap_or_else(|| "vi".into());
    let mut command = command(&editor)?;
    let program = Path::new(command.as_std().get_program())
        .file_name()
        .unwrap_or_default();
    let arguments = editor_arguments(&program.to_string_lossy(), file, line);
    let started = command.args(arguments).spawn();
    started.with_context(|| format!("cannot start `{editor}`; set EDITOR to your editor"))
}

/// An editor that is not known gets the file alone.
fn editor_arguments(program: &str, file: &Path, line: Option<usize>) -> Vec<OsString> {
    let Some(line) = line else {
        return vec![file.into()];
    };
    let mut place = OsString::from(file);
    place.push(format!(":{line}"));
    match program {
        "vi" | "vim" | "nvim" | "nano" | "emacs" | "emacsclient" | "micro" | "kak" => {
            vec![format!("+{line}").into(), file.into()]
        }
        "code" | "codium" | "cursor" => vec!["--goto".into(), place],
        "hx" | "subl" | "zed" => vec![place],
        _ => vec![file.into()],
    }
}

/// Ends when the opener does, which for some browsers is when they close.
pub async fn open_url(url: &str) -> anyhow::Result<()> {
    let system = if cfg!(target_os = "macos") {
        "open"
    } else {
        "xdg-open"
    };
    let opener = variable("BROWSER").unwrap_or_else(|| system.into());
    let mut command = command(&opener)?;
    command
        .arg(url)
        .stdin(Stdio::null())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    let status = command.process_group(0).status().await;
    ensure!(
        status.is_ok_and(|status| status.success()),
        "`{opener}` could not open it"
    );
    Ok(())
}

/// A program and its arguments, quoted as for a shell.
fn command(line: &str) -> anyhow::Result<Command> {
    let words = if Path::new(line).is_file() {
        vec![line.into()]
    } else {
        shlex::split(line).unwrap_or_default()
    };
    let (program, arguments) = words
        .split_first()
        .with_context(|| format!("`{line}` is not a command"))?;
    let mut command = Command::new(program);
    command.args(arguments);
    Ok(command)
}
