//! What the supervisor needs of a place that runs programs. Everything else is the same for all.

mod console;
mod error;
mod registry;
mod settings;
mod storage;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use amber_control::Exit;
use amber_links::{Dial, LinkRegistry};
use amber_plan::{Endpoint, Program, host_ports};
use amber_sandbox::{Shim, Totals};
use async_trait::async_trait;
use bytes::Bytes;
use tokio::net::TcpListener;

pub use console::{Announcer, Console};
pub use error::{SiteError, cannot_create, cannot_write_in};
pub use registry::Sites;
pub use settings::{Foreground, RunSettings, Stream};
pub use storage::{dotted_moniker, volume_name};

pub const FIRST_UNPRIVILEGED_PORT: u16 = 1024;
/// Keystrokes and pastes beyond this many are lost on a program that does not read.
pub const QUEUED_INPUTS: usize = 4096;

#[async_trait]
pub trait Site: Send + Sync {
    /// Really tries the site, and says what was found.
    async fn check(&self) -> Result<String, SiteError>;

    /// Says what would keep a program from starting, without doing anything towards that.
    async fn check_program(&self, _program: &Program) -> Result<(), SiteError> {
        Ok(())
    }

    /// The slow work, such as a pull or a build, done while an earlier instance still serves.
    /// A newer save cancels it at any point. `hidden` is as in [`Launch`].
    async fn prepare(
        &self,
        program: &Program,
        _hidden: &[PathBuf],
        _console: &Console,
    ) -> Result<(), SiteError> {
        self.check_program(program).await
    }

    /// Gives up what was prepared for a launch that will not come.
    fn abandon(&self, _moniker: &str) {}

    /// Never cancelled, and never called while an earlier instance of the program exists.
    async fn launch(&self, launch: Launch) -> Result<Launched, SiteError>;

    /// Offers the `framework.*` services that it provides.
    fn offer_services(&self, _link_registry: &LinkRegistry) {}

    /// Removes what was made for or by a program, once it has left the run and ended.
    async fn forget(&self, _moniker: &str) {}

    /// Removes what the run has left on the site, once every instance has ended.
    async fn close(&self) {}
}

pub struct Launch {
    pub program: Arc<Program>,
    /// amber's variables, overridden by the manifest's.
    pub env: BTreeMap<String, String>,
    /// The loopback ports that must accept connections before the program starts.
    pub ports: Vec<u16>,
    pub hidden: Vec<PathBuf>,
    pub size: TerminalSize,
    pub console: Console,
}

#[derive(Clone, Copy)]
pub struct TerminalSize {
    pub rows: u16,
    pub columns: u16,
}

pub struct Launched {
    pub instance: Arc<dyn Instance>,
    /// One for each of [`Launch::ports`].
    pub listeners: Vec<TcpListener>,
}

pub async fn open_slots(shim: &Shim, ports: &[u16]) -> Result<Vec<TcpListener>, SiteError> {
    let mut listeners = Vec::new();
    for &port in ports {
        let listener = match host_ports::reopen(port) {
            Some(reserved) => reserved,
            None => shim.listen(port).await,
        };
        listeners.push(listener.map_err(|e| format!("cannot open slot port {port}: {e}"))?);
    }
    Ok(listeners)
}

/// One start of one program. Signalling one that has ended does nothing.
#[async_trait]
pub trait Instance: Dial {
    /// Returns once nothing of it is left and its output has been passed on. Called once.
    async fn wait(&self) -> Exit;

    /// Asks it to shut down.
    async fn terminate(&self);

    async fn kill(&self);

    async fn set_paused(&self, paused: bool) -> Result<(), SiteError>;

    async fn totals(&self) -> Option<Totals>;

    /// Keystrokes, for a program that has a terminal. It must not wait for the program to read.
    fn input(&self, bytes: Bytes);

    async fn resize(&self, size: TerminalSize);

    async fn answers(&self, endpoint: &Endpoint) -> bool {
        self.dial(endpoint.port).await.is_ok()
    }

    /// How long its endpoints may take to answer.
    fn ready_timeout(&self) -> Duration {
        Duration::from_secs(30)
    }

    /// How long it may take to shut down.
    fn grace(&self) -> Duration {
        Duration::from_secs(10)
    }

    /// The likely cause of a failure during start-up, if the site can tell.
    fn advice(&self, _exit: Exit) -> Option<String> {
        None
    }

    /// The last advice that the site has given in the program's log.
    fn last_hint(&self) -> Option<String> {
        None
    }
}
