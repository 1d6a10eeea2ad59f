//! The first process of a program's container: it starts the program, passes signals on, collects
//! orphans and ends with the program's code.

use std::collections::BTreeSet;
use std::io;
use std::os::unix::net::UnixStream;
use std::process::{Command, ExitCode, Stdio};

use amber_sandbox::{Exit, ProcessGroup};
use futures_util::future::select_all;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tokio::signal::unix::{SignalKind, signal};
use tokio::task::spawn_blocking;

use super::start::Start;
use super::{files, handover, stop_request};

/// These ask the whole process group to end.
const STOPPING: [Signal; 3] = [Signal::SIGTERM, Signal::SIGINT, Signal::SIGQUIT];
/// These go to the first process alone, since servers take them as commands such as "reload".
const PASSED_ON: [Signal; 4] = [
    Signal::SIGHUP,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
    Signal::SIGWINCH,
];
const SIGNAL_EXIT_BASE: u8 = 128;

pub(super) async fn run() -> io::Result<ExitCode> {
    let (start, companion) = tokio::select! {
        connected = handover::connect() => connected?,
        () = stop_request()? => return Ok(ExitCode::from(SIGNAL_EXIT_BASE + Signal::SIGTERM as u8)),
    };
    files::write_all(&start.files, &companion)?;
    let chosen = (start.stop_signal.as_deref()).and_then(|name| name.parse().ok());
    let kinds = BTreeSet::from_iter(STOPPING.into_iter().chain(PASSED_ON).chain(chosen));
    // This fails only for signals that cannot be caught.
    let listen = |kind| Some((kind, signal(SignalKind::from_raw(kind as i32)).ok()?));
    let mut streams = Vec::from_iter(kinds.into_iter().filter_map(listen));

    let spawned = spawn(&start);
    handover::report(&companion, spawned.as_ref().err())?;
    let program = spawned.map_err(|error| io::Error::other(start.explain(&error)))?;
    std::thread::Builder::new().spawn(|| end_with(companion))?;
    let awaited = program.clone();
    let mut end = spawn_blocking(move || awaited.wait());
    loop {
        let arrivals = streams.iter_mut().map(|(_, s)| Box::pin(s.recv()));
        let index = tokio::select! {
            exit = &mut end => return Ok(code_of(exit?)),
            (_, index, _) = select_all(arrivals) => index,
        };
        let kind = streams[index].0;
        // Either fails only if the program has just ended.
        if start.any_signal_stops || STOPPING.contains(&kind) || chosen == Some(kind) {
            let _ = program.stop(start.stop_signal.as_deref().unwrap_or(kind.as_str()));
        } else {
            let _ = kill(Pid::from_raw(program.id()), kind);
        }
    }
}

/// A program without its companion has no links, and nothing else may be left to stop it.
fn end_with(mut companion: UnixStream) {
    let _ = io::copy(&mut companion, &mut io::sink());
    eprintln!("error: amber's companion container has ended; its log may say why");
    std::process::exit(1);
}

fn spawn(start: &Start) -> io::Result<ProcessGroup> {
    let (executable, arguments) = (start.command.split_first()).ok_or(io::ErrorKind::NotFound)?;
    let mut command = Command::new(executable);
    command.args(arguments).envs(&start.env);
    if !start.interactive {
        command.stdin(Stdio::null());
    }
    ProcessGroup::start(command, start.interactive)
}

fn code_of(exit: Option<Exit>) -> ExitCode {
    match exit {
        Some(Exit::Code(code)) => ExitCode::from(code as u8),
        Some(Exit::Signal(number)) => ExitCode::from(SIGNAL_EXIT_BASE + number as u8),
        None => ExitCode::FAILURE,
    }
}
