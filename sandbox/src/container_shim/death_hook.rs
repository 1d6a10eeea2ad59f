//! A message that is sent if amber dies.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::Stdio;

use tokio::process::Child;

use crate::{connect_unix, linux};

pub(crate) const DEATH_HOOK_ROLE: &str = "last-words";

/// A process that waits for amber's end. Dropping this cancels the message.
pub struct DeathHook {
    _helper: Child,
}

impl DeathHook {
    /// `message` shows on a command line, so it must hold no secret.
    pub fn leave(socket: &Path, message: &str) -> io::Result<Self> {
        let mut helper = linux::helper(DEATH_HOOK_ROLE);
        helper.arg(socket).arg(message).env_clear();
        helper.stdin(Stdio::piped()).stderr(Stdio::null());
        let _helper = helper.process_group(0).kill_on_drop(true).spawn()?;
        Ok(Self { _helper })
    }
}

pub(crate) fn run_death_hook(mut args: impl Iterator<Item = OsString>) -> io::Result<()> {
    let (Some(socket), Some(message)) = (args.next(), args.next()) else {
        return Err(io::ErrorKind::InvalidInput.into());
    };
    io::copy(&mut io::stdin(), &mut io::sink())?;
    let mut listener = connect_unix(socket.as_ref())?;
    listener.write_all(message.as_encoded_bytes())?;
    // Closing before the reply would cancel the request.
    listener.read(&mut [0]).map(drop)
}
