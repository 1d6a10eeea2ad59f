//! The program that a shim has started.

use std::io;
use std::os::fd::OwnedFd;
use std::process::Stdio;

use nix::sys::signal::{self, kill};
use nix::unistd::Pid;

use super::protocol::{Command, Signal};
use crate::{ProcessGroup, platform};

/// Dropping this, or a clone, kills the program with what it has started.
#[derive(Clone)]
pub(super) struct Program {
    pub group: ProcessGroup,
}

impl Program {
    pub fn start(command: &Command, descriptors: Vec<OwnedFd>) -> io::Result<Self> {
        let streams = <[OwnedFd; 2]>::try_from(descriptors);
        let [output, errors] = streams.map_err(|_| io::Error::other("no terminal was passed"))?;
        let mut process = platform::confined(&command.executable)?;
        process
            .args(&command.args)
            .env_clear()
            .envs(&command.env)
            .current_dir(&command.directory)
            .stdin(if command.interactive {
                Stdio::from(output.try_clone()?)
            } else {
                Stdio::null()
            })
            .stdout(output)
            .stderr(errors);
        ProcessGroup::start(process, command.interactive).map(|group| Self { group })
    }

    pub fn signal(&self, signal: Signal) -> io::Result<()> {
        match signal {
            Signal::Terminate => self.group.stop(signal::SIGTERM.as_str()),
            Signal::Freeze => Ok(kill(self.family(), signal::SIGSTOP)?),
            Signal::Thaw => Ok(kill(self.family(), signal::SIGCONT)?),
        }
    }

    fn family(&self) -> Pid {
        platform::family_of(Pid::from_raw(self.group.id()))
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        // The only failure is that they have all ended.
        let _ = kill(self.family(), signal::SIGKILL);
    }
}
