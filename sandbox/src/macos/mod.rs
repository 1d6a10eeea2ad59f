//! The back end that has `sandbox-exec` confine the program.
//!
//! The shim stays outside the profile, where the program can neither signal nor inspect it. It
//! kills the program's process group when amber hangs up or dies.

mod containers;

use std::ffi::OsString;
use std::fmt;
use std::io;
use std::net::{Ipv4Addr, TcpStream};
use std::path::Path;
use std::process::Stdio;
use std::sync::OnceLock;

use nix::sys::signal::{self, SigHandler, SigSet, Signal};
use nix::unistd::Pid;
use rustix::net::RecvFlags;
use serde::{Deserialize, Serialize};
use tokio::process::Command;

pub use containers::{Exemption, OwnBinary};

use crate::profile::Profile;
use crate::sandbox::Launcher;
use crate::shim::{self, Channel};
use crate::{During, EgressError, Error, HELPER_FLAG, Options, Policy, Sandbox, Shim, Totals};

pub(crate) const OWN_DESCRIPTORS: &str = "/dev/fd";
pub(crate) const RECEIVE_FLAGS: RecvFlags = RecvFlags::empty();
const SANDBOX_EXEC: &str = "/usr/bin/sandbox-exec";

/// Set in the shim alone.
static PROFILE: OnceLock<OsString> = OnceLock::new();

/// There is no file system to build.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Step {}

/// A program sees the host's own folders, so none is mirrored.
pub(crate) enum Mirror {}

impl Mirror {
    pub async fn fill(&self, _shim: &Shim) -> io::Result<()> {
        match *self {}
    }

    pub fn close(&self) {
        match *self {}
    }

    pub async fn ended(&self) {
        match *self {}
    }
}

#[derive(Clone, Debug)]
pub struct Backend(());

impl Backend {
    pub fn detect() -> Result<Self, Error> {
        if Path::new(SANDBOX_EXEC).is_file() {
            Ok(Self(()))
        } else {
            Err(Error::Forbidden {
                cause: format!("{SANDBOX_EXEC} is missing"),
                remedy: "Run amber in a Linux VM instead.",
            })
        }
    }

    pub(crate) fn launcher(&self, policy: &Policy, options: &Options) -> io::Result<Launcher> {
        policy.endpoints.iter().copied().try_for_each(ensure_free)?;
        let profile = Profile::of(policy, options)?.to_string();
        let mut command = Command::new(std::env::current_exe().during("finding amber's binary")?);
        command.args([HELPER_FLAG, shim::ROLE, &profile]);
        command.stdout(Stdio::null());
        Ok(Launcher {
            command,
            steps: Vec::new(),
            mirror: None,
        })
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("sandbox-exec")
    }
}

/// Otherwise the program's calls would go to whatever listens there. Binding would not tell: it
/// succeeds on loopback while another process holds the port on every address.
fn ensure_free(port: u16) -> io::Result<()> {
    match TcpStream::connect((Ipv4Addr::LOCALHOST, port)) {
        Err(_) => Ok(()),
        Ok(_) => Err(io::Error::other(format!(
            "port {port} is in use, and on macOS programs share the host's ports; stop what \
             listens there, or give the endpoint another port"
        ))),
    }
}

/// The profile alone controls outbound access, so there is nothing to open.
pub struct Egress(());

impl Egress {
    pub async fn open(_sandbox: &Sandbox) -> Result<Self, EgressError> {
        Ok(Self(()))
    }

    /// The program uses the host's own file.
    pub fn resolv_conf() -> Option<String> {
        None
    }

    pub async fn close(self) {}
}

/// Does the work of a helper, if there is such a role.
pub(crate) fn run_role(
    role: &str,
    mut args: impl Iterator<Item = OsString>,
) -> Option<io::Result<()>> {
    let profile = args.next().filter(|_| role == shim::ROLE)?;
    PROFILE.get_or_init(|| profile);
    Some(ignore_stop_signals().and_then(|()| shim::serve(Channel::on_stdin()?)))
}

/// A signal sent to everything named amber must leave the shim to end the program.
fn ignore_stop_signals() -> io::Result<()> {
    // SAFETY: the default action involves no handler. An ignored SIGCHLD would discard exit codes.
    unsafe { signal::signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;
    let endings = [Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM];
    Ok(SigSet::from_iter(endings).thread_block()?)
}

pub(crate) fn confined(executable: &Path) -> io::Result<std::process::Command> {
    let profile = PROFILE.get();
    let profile = profile.ok_or_else(|| io::Error::other("the shim was given no profile"))?;
    // Left to sandbox-exec, this would be an exit code, which a program could also have.
    nix::unistd::access(executable, nix::unistd::AccessFlags::X_OK)?;
    let mut command = std::process::Command::new(SANDBOX_EXEC);
    command.arg("-p").arg(profile).arg(executable);
    Ok(command)
}

/// To `kill`, this is the process group that the program leads.
pub(crate) fn family_of(program: Pid) -> Pid {
    Pid::from_raw(-program.as_raw())
}

pub(crate) fn measure() -> io::Result<Totals> {
    Err(io::ErrorKind::Unsupported.into())
}

/// macOS lets anybody listen on them, at the address 0.0.0.0.
pub(crate) async fn allow_low_ports(_shim: &Shim) -> io::Result<()> {
    Ok(())
}

pub(crate) fn explain(error_text: String) -> Error {
    Error::Setup(error_text)
}
