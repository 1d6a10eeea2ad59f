//! `framework.docker`: the Docker Engine API, as far as it concerns one component's own objects.
//!
//! The engine is never sent what the caller wrote. Paths, queries and JSON bodies are parsed,
//! checked and written anew, so the two cannot read a request differently.

mod call;
mod container;
mod engine;
#[cfg(test)]
mod fake_engine;
mod fields;
#[cfg(test)]
mod fuzz;
mod host;
mod owner;
mod refusal;
mod routes;
mod sweep;
#[cfg(test)]
mod tests;

use std::convert::Infallible;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::lock;
use amber_links::accept::accept_each;
use amber_links::{copy_both_ways, http_server};
use amber_supervisor::site::SiteError;
pub(crate) use engine::{EngineSocket, SOCKET_VARIABLE};
use futures_util::FutureExt;
pub(crate) use host::HOST_ACCESS_VARIABLE;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
pub(crate) use owner::Owner;
pub use sweep::{SWEEP_SUBCOMMAND, sweep_once_orphaned};
pub(crate) use sweep::{Sweeper, labels_of_objects, sweep};
use tokio::io::{AsyncRead, AsyncWrite, split};
use tokio::net::UnixListener;
use tokio::sync::Semaphore;
use tokio::time::timeout;
use tokio_util::task::AbortOnDropHandle;

/// Of the requests whose body is held in memory. Further ones wait, unread.
const REQUESTS_AT_ONCE: u32 = 16;
/// How long the clean-up waits for the engine to finish what it was asked to create.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(20);

pub(crate) struct Gateway {
    engine: EngineSocket,
    owner: Owner,
    guards_host: bool,
    permits: Arc<Semaphore>,
}

impl Gateway {
    pub fn new(engine: EngineSocket, owner: Owner) -> Arc<Self> {
        Arc::new(Self {
            engine,
            owner,
            guards_host: std::env::var_os(HOST_ACCESS_VARIABLE).is_none_or(|value| value != "1"),
            permits: Semaphore::new(REQUESTS_AT_ONCE as usize).into(),
        })
    }

    pub async fn serve(
        self: Arc<Self>,
        stream: impl AsyncRead + AsyncWrite + Send + Unpin + 'static,
    ) {
        let tunnel = Mutex::new(None);
        let service = service_fn(|request| async {
            let (response, ends) = call::answer(&self, request).await;
            *lock(&tunnel) = ends;
            Ok::<_, Infallible>(response)
        });
        let connection = http_server().serve_connection(TokioIo::new(stream), service);
        if let Err(error) = connection.with_upgrades().await {
            tracing::debug!("a connection to the Docker gateway ended badly: {error}");
        }
        let ends = lock(&tunnel).take();
        if let Some((caller, engine)) = ends
            && let Ok((caller, engine)) = tokio::try_join!(caller, engine)
        {
            let _ = copy_both_ways(split(TokioIo::new(caller)), split(TokioIo::new(engine))).await;
        }
    }

    /// Serves a socket that any user may call, until the result is dropped.
    pub fn listen(self: &Arc<Self>, path: &Path) -> io::Result<AbortOnDropHandle<()>> {
        let _ = fs::remove_file(path);
        let listener = amber_sandbox::bind_unix(path)?;
        fs::set_permissions(path, Permissions::from_mode(0o666))?;
        listener.set_nonblocking(true)?;
        let gateway = self.clone();
        let serve = move |stream| gateway.clone().serve(stream).map(Ok);
        let accepting = accept_each(UnixListener::from_std(listener)?, serve);
        Ok(AbortOnDropHandle::new(tokio::spawn(accepting)))
    }

    /// Lets nothing more be created, and removes all that the component owns.
    pub async fn close(&self) -> Result<(), SiteError> {
        let _idle = timeout(DRAIN_TIMEOUT, self.permits.acquire_many(REQUESTS_AT_ONCE)).await;
        self.permits.close();
        sweep(&self.engine, &self.owner.selectors()).await
    }
}
