//! Gives up what the program must not inherit.

use std::io;

use nix::errno::Errno;
use nix::libc;
use nix::sys::prctl;
use nix::sys::signal::{self, SigHandler, Signal};
use rustix::thread::{CapabilitySet, CapabilitySets, set_capabilities};

use crate::During;

pub(super) fn drop_capabilities() -> io::Result<()> {
    // Without an empty bounding set, user 0 gets every capability back at the next exec.
    for capability in 0..libc::c_ulong::MAX {
        // SAFETY: this prctl takes one integer.
        match Errno::result(unsafe { libc::prctl(libc::PR_CAPBSET_DROP, capability) }) {
            Err(Errno::EINVAL) => break,
            result => result?,
        };
    }
    clear_capabilities()
}

/// Enough for a process that executes nothing.
pub(crate) fn clear_capabilities() -> io::Result<()> {
    let none = CapabilitySets {
        effective: CapabilitySet::empty(),
        permitted: CapabilitySet::empty(),
        inheritable: CapabilitySet::empty(),
    };
    Ok(set_capabilities(None, none)?)
}

pub(crate) fn become_first_process() -> io::Result<()> {
    // Signalling "every other process" is safe only inside a process namespace of our own.
    if std::process::id() != 1 {
        return Err(io::Error::other("the shim runs only inside a sandbox"));
    }
    // SAFETY: the default action involves no handler. An ignored SIGCHLD would discard exit codes.
    unsafe { signal::signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;
    nix::unistd::setsid()
        .and_then(|_| prctl::set_name(c"amber-shim"))
        .and_then(|()| prctl::set_no_new_privs())
        // The program has the same user, and could otherwise take over the shim and its socket.
        .and_then(|()| prctl::set_dumpable(false))
        .and_then(|()| prctl::set_pdeathsig(Signal::SIGKILL))
        .during("protecting the shim")
}
