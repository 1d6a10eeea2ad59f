//! `framework.docker` in a Compose output.
//!
//! One service holds the engine's socket, and has no network. It serves each component's gateway in
//! a volume that only that component's program and companion mount.

use std::io;
use std::path::Path;
use std::time::Duration;

use amber_links::mesh::Peer;
use amber_links::{Service, copy_both_ways};
use amber_plan::Route;
use async_trait::async_trait;
use futures_util::future::join_all;
use tokio::io::{DuplexStream, split};
use tokio::net::UnixStream;

use super::{RUN_ID, during, environment, stop_request};
use crate::gateway::{EngineSocket, Gateway, Owner};

/// Where the gateways' service finds the engine.
pub(crate) const ENGINE: &str = "/engine.sock";
/// Where a program and its companion find their volume.
pub(crate) const FOLDER: &str = "/amber-docker";
const SOCKET: &str = "docker.sock";
const LOOK_AGAIN_AFTER: Duration = Duration::from_millis(20);
const TIMEOUT: Duration = Duration::from_secs(60);

/// Where the gateways' service finds a component's volume.
pub(crate) fn folder_of(moniker: &str) -> String {
    format!("{FOLDER}/{}", Peer::companion_of(moniker))
}

pub(super) fn own_socket() -> String {
    format!("{FOLDER}/{SOCKET}")
}

/// Serves until it is asked to stop, and then removes what the components have made.
pub(super) async fn run(monikers: &[String]) -> io::Result<()> {
    let (stop, engine) = (stop_request()?, EngineSocket(ENGINE.into()));
    let project = own_project(&engine).await?;
    let (mut gateways, mut listeners) = (Vec::new(), Vec::new());
    for moniker in monikers {
        let owner = Owner {
            component: moniker.clone(),
            project: project.clone(),
            marks: Default::default(),
        };
        let gateway = Gateway::new(engine.clone(), owner);
        let listener = gateway.listen(&Path::new(&folder_of(moniker)).join(SOCKET));
        listeners.push(listener.map_err(during(format!("cannot serve {moniker}")))?);
        gateways.push(gateway);
    }
    stop.await;
    drop(listeners);
    let closed = join_all(gateways.iter().map(|gateway| gateway.close())).await;
    closed
        .into_iter()
        .collect::<Result<(), _>>()
        .map_err(io::Error::other)
}

/// Not every Compose says what the project is called, but each labels this container with it.
async fn own_project(engine: &EngineSocket) -> io::Result<String> {
    let labelled = engine
        .compose_project_of(&nix::unistd::gethostname()?.to_string_lossy())
        .await;
    let named = environment().remove(RUN_ID);
    labelled
        .map_err(io::Error::other)?
        .or(named)
        .ok_or_else(|| {
            io::Error::other(
                "another engine runs this project; set COMPOSE_PROJECT_NAME to its name",
            )
        })
}

/// Connects a companion to its program's gateway.
pub(super) struct Relay;

impl Relay {
    /// Returns once the gateway answers.
    pub async fn connect() -> io::Result<Self> {
        let answers = async {
            while UnixStream::connect(own_socket()).await.is_err() {
                tokio::time::sleep(LOOK_AGAIN_AFTER).await;
            }
            Self
        };
        let absent = "the service amber-docker does not answer; its log may say why";
        (tokio::time::timeout(TIMEOUT, answers).await).map_err(|_| io::Error::other(absent))
    }
}

#[async_trait]
impl Service for Relay {
    async fn serve(&self, _route: Route, connection: DuplexStream) {
        match UnixStream::connect(own_socket()).await {
            Ok(mut gateway) => drop(copy_both_ways(split(connection), gateway.split()).await),
            Err(error) => tracing::error!("the service amber-docker does not answer: {error}"),
        }
    }
}
