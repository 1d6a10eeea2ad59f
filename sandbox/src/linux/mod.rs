//! The two Linux back ends. Both build the same layout and end up running the same shim.

mod bwrap;
mod layout;
mod mirror;
mod mounts;
mod namespaces;
mod network;
mod privileges;
mod restrictions;
mod totals;

use std::ffi::OsString;
use std::fmt;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use nix::unistd::Pid;
use rustix::net::RecvFlags;
use tokio::process::Command;

use layout::Layout;
pub(crate) use layout::Step;
pub(crate) use mirror::{Mirror, handles_for_mirror};
use namespaces::NAMESPACES_ROLE;
pub(crate) use network::{Network, allow_low_ports};
pub(crate) use privileges::clear_capabilities;
pub(crate) use restrictions::explain;
pub(crate) use totals::measure;

use crate::sandbox::Launcher;
use crate::shim::{self, Channel};
use crate::{Error, HELPER_FLAG, Options, Policy, container_shim, find_program};

pub(crate) const OWN_DESCRIPTORS: &str = "/proc/self/fd";
pub(crate) const RECEIVE_FLAGS: RecvFlags = RecvFlags::CMSG_CLOEXEC;

const CHOICE_VARIABLE: &str = "AMBER_SANDBOX";
/// Unlike its path, this still names the running binary after an upgrade or a rebuild.
pub(crate) const OWN_BINARY: &str = "/proc/self/exe";
/// bwrap rereads the mount table for each mount, and refuses a very long command line.
const MOST_BWRAP_STEPS: usize = 1000;
/// The user and group `nobody`.
const NOBODY: &str = "65534";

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

    pub(crate) fn launcher(&self, policy: &Policy, options: &Options) -> io::Result<Launcher> {
        let Layout { steps, mirror } = Layout::of(policy, options)?;
        let mirror = mirror.map(Mirror::start).transpose()?;
        let user = (options.conceals_root && nix::unistd::geteuid().is_root()).then_some(NOBODY);
        let (command, steps) = match &self.bwrap {
            Some(bwrap) if steps.len() <= MOST_BWRAP_STEPS => {
                (bwrap::command(bwrap, &steps, user)?, Vec::new())
            }
            _ => {
                let mut command = helper(NAMESPACES_ROLE);
                command.args(user);
                (command, steps)
            }
        };
        Ok(Launcher {
            command,
            steps,
            mirror,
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

/// Does the work of a helper, if there is such a role.
pub(crate) fn run_role(
    role: &str,
    mut args: impl Iterator<Item = OsString>,
) -> Option<io::Result<()>> {
    Some(match role {
        shim::ROLE => {
            privileges::become_first_process().and_then(|()| shim::serve(Channel::on_stdin()?))
        }
        NAMESPACES_ROLE => namespaces::enter_namespaces_and_serve(args.next()),
        mirror::ROLE => mirror::serve(),
        network::LOW_PORTS_ROLE => network::open_low_ports(),
        container_shim::ROLE => container_shim::serve(args),
        container_shim::DEATH_HOOK_ROLE => container_shim::run_death_hook(args),
        _ => return None,
    })
}

/// The shim is inside the sandbox, so whatever it starts is too.
pub(crate) fn confined(executable: &Path) -> io::Result<std::process::Command> {
    Ok(std::process::Command::new(executable))
}

/// To `kill`, this is every other process in the shim's namespace.
pub(crate) fn family_of(_program: Pid) -> Pid {
    Pid::from_raw(-1)
}

pub(crate) fn helper(role: &str) -> Command {
    let mut command = Command::new(OWN_BINARY);
    command.arg0("amber").args([HELPER_FLAG, role]);
    command.stdout(Stdio::null());
    command
}
