//! Both ends of a run in the background: the command that starts it, and the run's process.
//!
//! The command writes a line with the settings to the process's stdin, and reads back a line that
//! says where the run is. Once the run is up, a second line releases it. If stdin ends before
//! that, the command has failed or been killed, and the run stops.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::os::fd::RawFd;
use std::process::{ExitCode, Stdio};
use std::sync::Arc;

use amber_compiler::Compilation;
use amber_control::{Event, RunPhase};
use amber_engine::loader::Loader;
use amber_engine::runtime::{Signals, block_on};
use amber_engine::{Run, RunFolder, Settings, StorageRoot};
use anyhow::{Context, Result};
use nix::unistd::{close, dup2_stderr, setsid};
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{Child, ChildStdin, Command};

use super::startup;
use crate::commands::console::print;
use crate::commands::logging;

/// The hidden subcommand that [`serve`] answers to.
pub const SUBCOMMAND: &str = "serve-run";

/// It holds the answers to prompts, so it travels by pipe and never by command line or file.
#[derive(Serialize, Deserialize)]
struct StartRequest {
    settings: Settings,
    compilation: Compilation,
}

/// The run's id, or why there is none.
type StartReply = Result<String, String>;

pub async fn launch(
    settings: Settings,
    compilation: Compilation,
    signals: &mut Signals,
) -> Result<ExitCode> {
    let (storage, is_elsewhere) = (settings.project.storage.clone(), settings.keeps_folder);
    let mut child = Command::new(std::env::current_exe()?)
        .args(logging::flag())
        .arg(SUBCOMMAND)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .context("cannot start the run's process")?;
    let mut stdin = child.stdin.take().context("the run has no stdin")?;
    let request = StartRequest {
        settings,
        compilation,
    };
    let started = tokio::select! {
        started = start_and_wait(&mut child, &mut stdin, &request, &storage) => started.map(Some),
        () = signals.next() => Ok(None),
    };
    let Ok(Some(run)) = started else {
        drop(stdin);
        child.wait().await?;
        return started.map(|_| ExitCode::SUCCESS);
    };
    stdin.write_all(b"\n").await.context("the run has ended")?;
    let mut text = format!("run_id={}\nrun_root={}\n", run.id(), run.root().display());
    if io::stdout().is_terminal() {
        let root = run.root().to_string_lossy();
        let name = if is_elsewhere {
            shlex::try_quote(&root)?.into()
        } else {
            run.id()
        };
        text += &format!(
            "attach=amber attach {name}\nlogs=amber logs -f {name}\nstop=amber stop {name}\n"
        );
    }
    print(&text)?;
    Ok(ExitCode::SUCCESS)
}

async fn start_and_wait(
    child: &mut Child,
    stdin: &mut ChildStdin,
    request: &StartRequest,
    storage: &StorageRoot,
) -> Result<RunFolder> {
    let gone = "the run's process ended at once";
    let request = serde_json::to_string(request)? + "\n";
    stdin.write_all(request.as_bytes()).await.context(gone)?;
    let mut stdout = BufReader::new(child.stdout.take().context(gone)?).lines();
    let reply: StartReply = serde_json::from_str(&stdout.next_line().await?.context(gone)?)?;
    let run = storage.run(&reply.map_err(anyhow::Error::msg)?);
    startup::wait(&run).await?;
    Ok(run)
}

pub fn serve() -> Result<ExitCode> {
    // It fails only if this process already leads a group, which is good enough.
    let _ = setsid();
    close_inherited_descriptors();
    block_on(async {
        let mut signals = Signals::catch()?;
        let mut stdin = BufReader::new(tokio::io::stdin()).lines();
        let started = start(&stdin.next_line().await?.unwrap_or_default());
        let reply: StartReply = match &started {
            Ok(run) => Ok(run.folder.id()),
            Err(error) => Err(format!("{error:#}")),
        };
        // If the command has exited, stdin ends below and the run stops.
        let _ = print(&(serde_json::to_string(&reply)? + "\n"));
        let mut run = started?;
        if let Ok(log) = File::create(run.folder.root().join("amber.log")) {
            let _ = dup2_stderr(log);
        }
        let mut events = run.handle.hub.subscribe();
        let mut is_released = false;
        loop {
            tokio::select! {
                biased;
                line = stdin.next_line(), if !is_released => match line {
                    Ok(Some(_)) => (is_released, run.keeps_folder) = (true, true),
                    _ => break,
                },
                () = signals.next() => break,
                event = events.recv() => if matches!(event, Some(Event::Phase(RunPhase::Ended))) {
                    break;
                },
            }
        }
        drop(events);
        // `amber stop` waits on the run's lock, which must last until this process has ended.
        std::mem::forget(run.stop().await);
        Ok(ExitCode::SUCCESS)
    })
}

fn start(request: &str) -> Result<Run> {
    let StartRequest {
        settings,
        compilation,
    } = serde_json::from_str(request).context("this subcommand is amber's own; use `amber run`")?;
    Run::start(settings, Arc::new(Loader::new()), Some(compilation))
}

/// A script that passed amber a pipe or a lock would otherwise wait on it until the run ends.
fn close_inherited_descriptors() {
    let entries = fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    let numbers = entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let inherited: Vec<RawFd> = numbers.filter(|number| *number > 2).collect();
    for descriptor in inherited {
        // The descriptor that listed /dev/fd is closed already, so errors are ignored.
        let _ = close(descriptor);
    }
}
