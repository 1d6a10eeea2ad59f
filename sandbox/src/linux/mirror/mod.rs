//! Keeps a sandbox's view of a folder equal to the host's, less what is hidden.
//!
//! A file cannot be hidden or protected by mounting over it: the kernel drops that mount when an
//! editor replaces the file, and one that does not exist yet has nothing to mount on. So a folder
//! on the way to such a path is an empty tmpfs in the sandbox. A helper process outside mounts each
//! allowed entry into it, and again whenever the host's folder changes. The tmpfs is read-only, so
//! where the program may write, the helper also makes and removes its entries for it.

mod calls;
mod filter;
mod folder;
mod helper;
mod namespaces;
mod rules;
mod writes;

use std::fs::File;
use std::io;

use std::os::fd::OwnedFd;
use std::process::Stdio;

use tokio::io::Interest;
use tokio::net::UnixStream;
use tokio::process::Child;
use tokio::sync::Mutex;

pub(super) use helper::serve;
pub(crate) use rules::Rules;

use crate::sandbox::error_text;
use crate::shim::{Incoming, Outgoing, Request};
use crate::{During, Shim};

pub(super) const ROLE: &str = "mirror";
const LONGEST_MESSAGE: usize = 64 << 20;

/// amber's handle on the helper, which ends when its socket closes.
pub(crate) struct Mirror {
    rules: Rules,
    socket: UnixStream,
    helper: Mutex<Child>,
}

impl Mirror {
    /// The helper loads while the sandbox is being made.
    pub fn start(rules: Rules) -> io::Result<Self> {
        let (ours, theirs) = std::os::unix::net::UnixStream::pair()?;
        ours.set_nonblocking(true)?;
        let mut command = super::helper(ROLE);
        command.env_clear().current_dir("/").process_group(0);
        command.stdin(OwnedFd::from(theirs)).stderr(Stdio::piped());
        Ok(Self {
            rules,
            socket: UnixStream::from_std(ours)?,
            helper: Mutex::new(command.spawn()?),
        })
    }

    /// Returns once the sandbox has every entry.
    pub async fn fill(&self, shim: &Shim) -> io::Result<()> {
        let intercept = self.rules.needs_interception();
        let handles = shim.ask_for(&Request::Mirror { intercept }).await?;
        let mut request = Outgoing::new(&self.rules, handles)?;
        let mut answer = Incoming::new(LONGEST_MESSAGE);
        let socket = &self.socket;
        let exchange = async {
            (socket.async_io(Interest::WRITABLE, || request.send(socket))).await?;
            (socket.async_io(Interest::READABLE, || answer.receive(socket))).await
        };
        match exchange.await {
            Ok(()) => Ok(()),
            Err(error) => {
                let stderr = self.helper.lock().await.stderr.take();
                Err(io::Error::other(error_text(stderr, error).await))
            }
        }
    }

    pub fn close(&self) {
        // The only failure is that the helper has ended already.
        let _ = rustix::net::shutdown(&self.socket, rustix::net::Shutdown::Both);
    }

    /// Cancel safe.
    pub async fn ended(&self) {
        let _ = self.helper.lock().await.wait().await;
    }
}

/// Runs in the shim, on the thread that will start the program.
pub(crate) fn handles_for_mirror(intercept: bool) -> io::Result<Vec<OwnedFd>> {
    let namespace = File::open("/proc/self/ns/mnt").during("opening the mount namespace")?;
    let listener = intercept.then(filter::install).transpose()?;
    Ok([namespace.into()].into_iter().chain(listener).collect())
}
