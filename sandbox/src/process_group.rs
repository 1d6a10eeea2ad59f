//! A program with what it starts, as a shim or a container's launcher holds it.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::errno::Errno;
use nix::libc::{self, c_int};
use nix::sys::signal::{self, SigHandler, SigSet, Signal, killpg};
use nix::unistd::{Pid, setsid};
use rustix::process::{WaitOptions, wait};

use crate::Exit;

/// Nothing tells when a process group has become empty.
const POLL: Duration = Duration::from_millis(2);
/// As container engines count, whatever the C library.
const FIRST_REAL_TIME_SIGNAL: c_int = 34;

#[derive(Clone)]
pub struct ProcessGroup {
    leader: Pid,
    is_stopping: Arc<AtomicBool>,
}

impl ProcessGroup {
    /// Starts `process` in a session of its own. If it is `interactive`, its standard input must be
    /// a terminal, which it then controls. The caller gives up its own terminal either way.
    pub fn start(mut process: Command, interactive: bool) -> io::Result<Self> {
        give_up_terminal()?;
        // SAFETY: `start_session` makes only async-signal-safe system calls, and allocates nothing.
        unsafe { process.pre_exec(move || start_session(interactive)) };
        Ok(Self {
            leader: Pid::from_raw(process.spawn()?.id().cast_signed()),
            is_stopping: Arc::default(),
        })
    }

    /// The id of the group, and of its first process.
    pub fn id(&self) -> i32 {
        self.leader.as_raw()
    }

    /// Sends the whole group a signal, spelt in any way that an image's `STOPSIGNAL` may be.
    pub fn stop(&self, signal: &str) -> io::Result<()> {
        let number = number_of(signal).ok_or(Errno::EINVAL)?;
        self.is_stopping.store(true, Ordering::SeqCst);
        // SAFETY: this takes two integers.
        Errno::result(unsafe { libc::killpg(self.id(), number) })?;
        Ok(())
    }

    /// Waits for the first process, and after a stop for the whole group, since a wrapper often ends
    /// before the server that it started. Collects the caller's other children too.
    pub fn wait(&self) -> Option<Exit> {
        let exit = loop {
            let (pid, status) = rustix::io::retry_on_intr(|| wait(WaitOptions::empty())).ok()??;
            let code = status.exit_status().map(Exit::Code);
            let exit = code.or(status.terminating_signal().map(Exit::Signal));
            if let Some(exit) = exit.filter(|_| pid.as_raw_pid() == self.id()) {
                break exit;
            }
        };
        while self.is_stopping.load(Ordering::SeqCst) && killpg(self.leader, None).is_ok() {
            if !matches!(wait(WaitOptions::NOHANG), Ok(Some(_))) {
                std::thread::sleep(POLL);
            }
        }
        Some(exit)
    }
}

fn number_of(signal: &str) -> Option<c_int> {
    let name = signal.to_uppercase();
    let name = name.trim_start_matches("SIG");
    if let Some(offset) = name.strip_prefix("RTMIN") {
        return FIRST_REAL_TIME_SIGNAL.checked_add(offset.parse().unwrap_or(0));
    }
    let named = format!("SIG{name}").parse::<Signal>().ok();
    named.map(|signal| signal as c_int).or(name.parse().ok())
}

/// A terminal belongs to one session, and an engine gives a container's to the launcher.
fn give_up_terminal() -> io::Result<()> {
    use signal::{SaFlags, SigAction, sigaction};
    let ignore = SigAction::new(SigHandler::SigIgn, SaFlags::empty(), SigSet::empty());
    // SAFETY: ignoring involves no handler, and what is put back was in place before. The ioctl
    // takes no argument. It sends SIGHUP, or fails if standard input is not the caller's terminal.
    unsafe {
        let earlier = sigaction(Signal::SIGHUP, &ignore)?;
        libc::ioctl(libc::STDIN_FILENO, libc::TIOCNOTTY as _);
        sigaction(Signal::SIGHUP, &earlier)?;
    }
    Ok(())
}

fn start_session(interactive: bool) -> io::Result<()> {
    setsid()?;
    if interactive {
        // SAFETY: this ioctl takes an integer, and stdin is the terminal.
        Errno::result(unsafe { libc::ioctl(libc::STDIN_FILENO, libc::TIOCSCTTY as _, 0) })?;
    }
    // What amber's own parent ignored or blocked, as under `nohup`, would otherwise carry over.
    for ignored in Signal::iterator() {
        // SAFETY: the default action involves no handler. SIGKILL and SIGSTOP refuse, harmlessly.
        let _ = unsafe { signal::signal(ignored, SigHandler::SigDfl) };
    }
    Ok(SigSet::empty().thread_set_mask()?)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_signal_is_read_as_an_image_may_spell_it() {
        let spellings = ["SIGQUIT", "quit", "3", "SIGRTMIN+3", "RTMIN", "SIGNAL"];
        let numbers = [Some(3), Some(3), Some(3), Some(37), Some(34), None];
        assert_eq!(spellings.map(super::number_of), numbers);
    }
}
