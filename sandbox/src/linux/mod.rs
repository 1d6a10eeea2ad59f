//! The two Linux back ends. Both build the same layout and end up running the same shim.

mod bwrap;
mod layout;
mod mounts;
mod namespaces;
mod network;
mod privileges;
mod restrictions;

use std::fmt;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Stdio;

use tokio::process::Command;

pub(crate) use layout::Step;
pub(crate) use namespaces::{NAMESPACES_ROLE, enter_namespaces_and_serve};
pub(crate) use network::{LOW_PORTS_ROLE, Network, allow_low_ports, open_low_ports};
pub(crate) use privileges::{
    become_first_process, clear_capabilities, close_inherited_descriptors,
};
pub(crate) use restrictions::explain;

use crate::{Error, HELPER_FLAG, Policy};

const CHOICE_VARIABLE: &str = "AMBER_SANDBOX";
/// Unlike its path, this still names the running binary after an upgrade or a rebuild.
pub(crate) const OWN_BINARY: &str = "/proc/self/exe";
/// bwrap rereads the mount table for each mount, and refuses a very long command line.
const MOST_BWRAP_STEPS: usize = 1000;

#[derive(Clone, Debug)]
pub struct Backend {
    bwrap: Option<PathBuf>,
}

impl Backend {
    /// bwrap if it is installed, unless `AMBER_SANDBOX` says `bwrap` or `builtin`.
    pub fn detect() -> Result<Self, Error> {
        let choice = std::env::var(CHOICE_VARIABLE).unwrap_or_default();
        let bwrap = match (choice.as_str(), find_program("bwrap")) {
            ("builtin", _) => None,
            ("", found) | ("bwrap", found @ Some(_)) => found,
            ("bwrap", None) => {
                return Err(Error::Setup(format!(
                    "{CHOICE_VARIABLE} asks for bwrap, which is not on PATH; \
                     install bubblewrap, or unset the variable"
                )));
            }
            (other, _) => {
                return Err(Error::Setup(format!(
                    "{CHOICE_VARIABLE} is {other:?}; set it to `bwrap` or `builtin`, or unset it"
                )));
            }
        };
        Ok(Self { bwrap })
    }

    /// The command that leads to a shim, and the steps that are left for the shim to take.
    pub(crate) fn launcher(&self, policy: &Policy) -> io::Result<(Command, Vec<Step>)> {
        let steps = layout::steps(policy)?;
        Ok(match &self.bwrap {
            Some(bwrap) if steps.len() <= MOST_BWRAP_STEPS => {
                (bwrap::command(bwrap, &steps)?, Vec::new())
            }
            _ => (helper(NAMESPACES_ROLE), steps),
        })
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.bwrap {
            Some(_) => "bwrap",
            None => "built-in namespaces",
        })
    }
}

pub(crate) fn helper(role: &str) -> Command {
    let mut command = Command::new(OWN_BINARY);
    command.arg0("amber").args([HELPER_FLAG, role]);
    command.stdout(Stdio::null());
    command
}

/// Searches amber's own `PATH`.
pub fn find_program(name: &str) -> Option<PathBuf> {
    let is_executable = |path: &PathBuf| {
        let metadata = path.metadata();
        metadata.is_ok_and(|m| m.is_file() && m.permissions().mode() & 0o111 != 0)
    };
    std::env::split_paths(&std::env::var_os("PATH")?)
        .filter(|folder| folder.is_absolute())
        .map(|folder| folder.join(name))
        .find(is_executable)
}
