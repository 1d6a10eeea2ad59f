use std::fmt;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::process::{Child, ChildStderr, Command};
use tokio::sync::Mutex;
use tokio::time::timeout;

use crate::platform::{self, Backend, Mirror, Step};
use crate::shim::{Exit, Shim};
use crate::{Options, Policy, SHARES_HOST};

/// How long the shim gets to end by itself, which is what makes sure its processes are gone.
const SHIM_EXIT_TIMEOUT: Duration = Duration::from_secs(2);
const LONGEST_ERROR_TEXT: u64 = 4096;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the sandbox could not be set up: {0}")]
    Setup(String),
    #[error("this system does not let amber create a sandbox ({cause}). {remedy}")]
    Forbidden { cause: String, remedy: &'static str },
}

#[derive(Debug, thiserror::Error)]
pub enum EgressError {
    /// The sandbox is unchanged, and has no outbound access.
    #[error("{0}")]
    Unavailable(String),
    /// The sandbox may reach more than it should, so nothing may run in it.
    #[error("the sandbox's network could not be restricted: {0}")]
    Unrestricted(io::Error),
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Self::Setup(error.to_string())
    }
}

/// What a back end has prepared.
pub(crate) struct Launcher {
    /// The command that starts the shim.
    pub command: Command,
    /// The steps that are left for the shim to take.
    pub steps: Vec<Step>,
    pub mirror: Option<Mirror>,
}

/// A sandbox and the shim that runs in it. All of it ends when this is dropped, or its owner dies.
pub struct Sandbox {
    backend: Backend,
    shim: Shim,
    outer: Mutex<Child>,
    mirror: Option<Mirror>,
}

impl Sandbox {
    pub async fn create(policy: Policy) -> Result<Self, Error> {
        Self::create_with(policy, Options::default()).await
    }

    pub async fn create_with(policy: Policy, options: Options) -> Result<Self, Error> {
        let backend = Backend::detect()?;
        let (ours, theirs) = UnixStream::pair()?;
        let chosen = backend.clone();
        let launcher = tokio::task::spawn_blocking(move || chosen.launcher(&policy, &options));
        let Launcher {
            mut command,
            steps,
            mirror,
        } = launcher.await.map_err(io::Error::other)??;
        command
            .env_clear()
            .current_dir("/")
            .stdin(OwnedFd::from(theirs))
            .stderr(Stdio::piped())
            // Ctrl-C in amber's terminal must not reach programs before amber stops them in order.
            .process_group(0)
            // With no namespace to take the program along, the shim must live to end it.
            .kill_on_drop(!SHARES_HOST);
        let mut outer = command.spawn()?;
        // It holds the shim's end of the socket, which would hide an early exit.
        drop(command);

        let shim = Shim::over(ours)?;
        let complaints = outer.stderr.take();
        if let Err(error) = shim.set_up(steps).await {
            shim.hang_up();
            return Err(platform::explain(error_text(complaints, error).await));
        }
        if let Some(mirror) = &mirror {
            mirror.fill(&shim).await?;
        }
        let outer = Mutex::new(outer);
        Ok(Self {
            backend,
            shim,
            outer,
            mirror,
        })
    }

    /// The name of the back end that this system uses.
    pub fn backend(&self) -> impl fmt::Display {
        &self.backend
    }

    pub fn shim(&self) -> &Shim {
        &self.shim
    }

    /// Lets the program listen on ports below 1024, which it has no capability for.
    pub async fn allow_low_ports(&self) -> io::Result<()> {
        platform::allow_low_ports(&self.shim).await
    }

    pub fn kill(&self) {
        self.shim.hang_up();
    }

    /// Returns how the program ended, once every process in the sandbox is gone. Cancel safe.
    pub async fn wait(&self) -> Exit {
        if let Some(mirror) = &self.mirror {
            tokio::select! {
                _ = self.shim.ended() => mirror.close(),
                // Without the mirror, the program would see stale files and nobody would know.
                () = mirror.ended() => self.kill(),
            }
        }
        let exit = self.shim.ended().await;
        let mut outer = self.outer.lock().await;
        if timeout(SHIM_EXIT_TIMEOUT, outer.wait()).await.is_err() {
            // The only failure is that it has just ended after all.
            let _ = outer.kill().await;
        }
        if let Some(mirror) = &self.mirror {
            // It may be stuck on a file system that does not answer.
            let _ = timeout(SHIM_EXIT_TIMEOUT, mirror.ended()).await;
        }
        exit.unwrap_or(Exit::Signal(nix::libc::SIGKILL))
    }
}

/// A failed helper's standard error, or `seen` if that is empty.
pub(crate) async fn error_text(stderr: Option<ChildStderr>, seen: io::Error) -> String {
    let mut said = String::new();
    if let Some(stderr) = stderr {
        let mut stderr = stderr.take(LONGEST_ERROR_TEXT);
        let _ = timeout(SHIM_EXIT_TIMEOUT, stderr.read_to_string(&mut said)).await;
    }
    match said.trim() {
        "" => seen.to_string(),
        said => said.to_owned(),
    }
}
