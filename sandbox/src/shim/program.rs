//! The program that a shim has started.

use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::errno::Errno;
use nix::libc;
use nix::sys::signal::{self, SigHandler, SigSet, kill, killpg};
use nix::unistd::{Pid, setsid};
use rustix::process::{WaitOptions, wait};

use super::protocol::{Command, Exit, Signal};
use crate::platform;

/// Nothing tells when a process group has become empty.
const GROUP_POLL: Duration = Duration::from_millis(2);

/// Dropping this, or a clone, kills the program with what it has started.
#[derive(Clone)]
pub(super) struct Program {
    /// Also the id of its process group.
    pid: Pid,
    is_stopping: Arc<AtomicBool>,
}

impl Program {
    pub fn start(command: &Command, descriptors: Vec<OwnedFd>) -> io::Result<Self> {
        Ok(Self {
            pid: spawn(command, descriptors)?,
            is_stopping: Arc::default(),
        })
    }

    pub fn signal(&self, signal: Signal) -> io::Result<()> {
        let family = platform::family_of(self.pid);
        match signal {
            Signal::Terminate => self.stop(signal::SIGTERM.as_str()),
            Signal::Freeze => Ok(kill(family, signal::SIGSTOP)?),
            Signal::Thaw => Ok(kill(family, signal::SIGCONT)?),
        }
    }

    pub fn stop(&self, name: &str) -> io::Result<()> {
        let signal: signal::Signal = name.parse()?;
        self.is_stopping.store(true, Ordering::SeqCst);
        Ok(killpg(self.pid, signal)?)
    }

    /// Waits for the first process, and after a stop for its whole group. Collects orphans too.
    pub fn wait(&self) -> Option<Exit> {
        let exit = loop {
            let (pid, status) = rustix::io::retry_on_intr(|| wait(WaitOptions::empty())).ok()??;
            let code = status.exit_status().map(Exit::Code);
            let exit = code.or(status.terminating_signal().map(Exit::Signal));
            if let Some(exit) = exit.filter(|_| pid.as_raw_pid() == self.pid.as_raw()) {
                break exit;
            }
        };
        while self.is_stopping.load(Ordering::SeqCst) && killpg(self.pid, None).is_ok() {
            if !matches!(wait(WaitOptions::NOHANG), Ok(Some(_))) {
                std::thread::sleep(GROUP_POLL);
            }
        }
        Some(exit)
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // The only failure is that they have all ended.
        let _ = kill(platform::family_of(self.pid), signal::SIGKILL);
    }
}

fn spawn(command: &Command, descriptors: Vec<OwnedFd>) -> io::Result<Pid> {
    let streams = <[OwnedFd; 2]>::try_from(descriptors);
    let [output, errors] = streams.map_err(|_| io::Error::other("no terminal was passed"))?;
    let interactive = command.interactive;
    let mut process = platform::confined(&command.executable)?;
    process
        .args(&command.args)
        .env_clear()
        .envs(&command.env)
        .current_dir(&command.directory)
        .stdin(match interactive {
            true => Stdio::from(output.try_clone()?),
            false => Stdio::null(),
        })
        .stdout(output)
        .stderr(errors);
    // SAFETY: `start_session` makes only async-signal-safe system calls, and allocates nothing.
    unsafe { process.pre_exec(move || start_session(interactive)) };
    Ok(Pid::from_raw(process.spawn()?.id().cast_signed()))
}

fn start_session(interactive: bool) -> io::Result<()> {
    setsid()?;
    if interactive {
        // SAFETY: this ioctl takes an integer, and stdin is the terminal.
        Errno::result(unsafe { libc::ioctl(libc::STDIN_FILENO, libc::TIOCSCTTY as _, 0) })?;
    }
    // What amber's own parent ignored or blocked, as under `nohup`, would otherwise carry over.
    for ignored in signal::Signal::iterator() {
        // SAFETY: the default action involves no handler. SIGKILL and SIGSTOP refuse, harmlessly.
        let _ = unsafe { signal::signal(ignored, SigHandler::SigDfl) };
    }
    Ok(SigSet::empty().thread_set_mask()?)
}
