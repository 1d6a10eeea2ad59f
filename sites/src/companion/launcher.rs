//! The first process of a program's container: it starts the program, passes signals on, collects
//! orphans and ends with the program's code.

use std::io;
use std::os::unix::net::UnixStream;
use std::process::{Command, ExitCode};

use futures_util::future::select_all;
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::Pid;
use tokio::signal::unix::{SignalKind, signal};

use super::{files, handover, stop_request};

/// An image may name any of these as its stop signal.
const PASSED_ON: [Signal; 7] = [
    Signal::SIGTERM,
    Signal::SIGINT,
    Signal::SIGHUP,
    Signal::SIGQUIT,
    Signal::SIGUSR1,
    Signal::SIGUSR2,
    Signal::SIGWINCH,
];
const AFTER_SIGNAL: u8 = 128;

pub(super) async fn run() -> io::Result<ExitCode> {
    let (start, companion) = tokio::select! {
        met = handover::meet() => met?,
        () = stop_request()? => return Ok(ExitCode::from(AFTER_SIGNAL + Signal::SIGTERM as u8)),
    };
    files::write_all(&start.files, &companion)?;
    let mut streams = Vec::new();
    for kind in PASSED_ON.into_iter().chain([Signal::SIGCHLD]) {
        streams.push(signal(SignalKind::from_raw(kind as i32))?);
    }
    let program = spawn(&start)?;
    std::thread::Builder::new().spawn(|| end_with(companion))?;
    loop {
        let (_, index, _) = select_all(streams.iter_mut().map(|s| Box::pin(s.recv()))).await;
        match PASSED_ON.get(index) {
            // It fails only if the program has just ended.
            Some(&kind) => drop(kill(program, kind)),
            None if let Some(code) = collect_children(program) => return Ok(code.into()),
            None => {}
        }
    }
}

/// A program without its companion has no links, and nothing else may be left to stop it.
fn end_with(mut companion: UnixStream) {
    let _ = io::copy(&mut companion, &mut io::sink());
    eprintln!("error: amber's companion container has ended; its log may say why");
    std::process::exit(1);
}

fn spawn(start: &handover::Start) -> io::Result<Pid> {
    let (executable, arguments) = (start.command.split_first()).ok_or(io::ErrorKind::NotFound)?;
    let mut command = Command::new(executable);
    let child = command.args(arguments).envs(&start.env).spawn();
    let child = child.map_err(|error| {
        io::Error::other(format!(
            "cannot run `{executable}`: {error}\n`entrypoint` is the whole command, with no shell; \
             the image's ENTRYPOINT and CMD are not used"
        ))
    })?;
    Ok(Pid::from_raw(child.id().cast_signed()))
}

/// Gives the program's exit code, if it is among those that have ended.
fn collect_children(program: Pid) -> Option<u8> {
    loop {
        match waitpid(None, Some(WaitPidFlag::WNOHANG)).ok()? {
            WaitStatus::Exited(pid, code) if pid == program => return Some(code as u8),
            WaitStatus::Signaled(pid, signal, _) if pid == program => {
                return Some(AFTER_SIGNAL + signal as u8);
            }
            WaitStatus::StillAlive => return None,
            _ => {}
        }
    }
}
