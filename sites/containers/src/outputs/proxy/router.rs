//! Finds an output's router, and finds it again after it has moved.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use amber_control::lock;
use amber_links::mesh::{Channel, Connector, Identity, MeshRequest, Peer, Remote};
use amber_plan::LINK_PORT;
use async_trait::async_trait;
use tokio::io::AsyncReadExt;
use tokio::net::TcpStream;

use crate::companion::CONTROL_PORT;
use crate::compose::{Search, find_router};

const LONGEST_CREDENTIALS: u64 = 64 << 10;
const SEARCH_TIMEOUT: Duration = Duration::from_secs(20);

/// What the user says about where the scenario is. Each kind of output uses its own part.
pub struct RouterAddress {
    /// The Compose project.
    pub project: Option<String>,
    /// `HOST:PORT` of the forwarded link port.
    pub data: Option<String>,
    /// `HOST:PORT` of the forwarded control port.
    pub control: Option<String>,
}

pub(super) struct Router {
    /// The folder of a Compose output. Without one, the ports have been forwarded.
    compose: Option<PathBuf>,
    address: RouterAddress,
    known: Mutex<Option<Remote>>,
    /// The errors reported since the router last answered.
    said: Mutex<BTreeSet<String>>,
    report: Box<dyn Fn(&str) + Send + Sync>,
}

impl Router {
    pub fn new(
        compose: Option<PathBuf>,
        address: RouterAddress,
        report: impl Fn(&str) + Send + Sync + 'static,
    ) -> Self {
        Self {
            compose,
            address,
            known: Mutex::default(),
            said: Mutex::default(),
            report: Box::new(report),
        }
    }

    pub fn report(&self, error: String) {
        if lock(&self.said).insert(error.clone()) {
            (self.report)(&error);
        }
    }

    pub async fn check(&self) -> Result<(), String> {
        match self.search() {
            Some(search) => Ok(search.check().await?),
            None => Ok(()),
        }
    }

    fn search(&self) -> Option<Search<'_>> {
        let (folder, project) = (self.compose.as_deref()?, self.address.project.as_deref());
        Some(Search { folder, project })
    }

    async fn find(&self) -> io::Result<Remote> {
        let (address, credentials) = match self.search() {
            Some(search) => find_router(&search).await.map_err(io::Error::other)?,
            None => self.forwarded().await?,
        };
        Ok(Remote {
            own: Identity::read(&credentials)?,
            peer: Peer::router(),
            address,
            exemption: None,
        })
    }

    async fn forwarded(&self) -> io::Result<(String, Vec<u8>)> {
        let or_local =
            |given: &Option<String>, port| given.clone().unwrap_or(format!("127.0.0.1:{port}"));
        let control = or_local(&self.address.control, CONTROL_PORT);
        let mut credentials = Vec::new();
        let fetch = async {
            let mut stream = TcpStream::connect(&control)
                .await?
                .take(LONGEST_CREDENTIALS);
            match stream.read_to_end(&mut credentials).await? {
                0 => Err(io::Error::other("it closed the connection")),
                _ => Ok(()),
            }
        };
        fetch.await.map_err(|error| {
            io::Error::other(format!(
                "no router answers at {control} ({error}); run `kubectl -n NAMESPACE \
                 port-forward deploy/amber-router {LINK_PORT} {CONTROL_PORT}`"
            ))
        })?;
        Ok((or_local(&self.address.data, LINK_PORT), credentials))
    }
}

#[async_trait]
impl Connector for Router {
    async fn ask(&self, request: &MeshRequest) -> io::Result<Result<Channel, String>> {
        let known = lock(&self.known).clone();
        if let Some(known) = known
            && let Ok(verdict) = known.ask(request).await
        {
            return Ok(verdict);
        }
        let found = tokio::time::timeout(SEARCH_TIMEOUT, self.find()).await?;
        *lock(&self.known) = found.as_ref().ok().cloned();
        let verdict = found?.ask(request).await?;
        lock(&self.said).clear();
        Ok(verdict)
    }
}
