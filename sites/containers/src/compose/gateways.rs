//! A Docker gateway for each component that uses `framework.docker`. It outlasts restarts.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use amber_control::lock;
use amber_links::Service;
use amber_plan::{Caller, Program, Route, short_digest};
use amber_supervisor::site::SiteError;
use async_trait::async_trait;
use tokio::io::DuplexStream;
use tokio_util::task::AbortOnDropHandle;

use super::docker_context::DockerContext;
use super::{leftovers, names};
use crate::gateway::{EngineSocket, Gateway, Owner, Sweeper};

#[derive(Default)]
pub(super) struct Gateways {
    /// By moniker.
    open: Mutex<BTreeMap<String, Opened>>,
    sweeper: Mutex<Option<Sweeper>>,
}

struct Opened {
    gateway: Arc<Gateway>,
    _listener: AbortOnDropHandle<()>,
}

/// What a program's mounts of `framework.docker` are made from.
pub(super) fn socket_of(docker_context: &DockerContext, moniker: &str) -> PathBuf {
    (docker_context.private).join(format!("docker-{}.sock", short_digest(moniker, "")))
}

impl Gateways {
    pub fn open(&self, docker_context: &DockerContext, program: &Program) -> Result<(), SiteError> {
        let mut open = lock(&self.open);
        if open.contains_key(&program.moniker) {
            return Ok(());
        }
        let (engine, run_id) = (
            EngineSocket::chosen_or(&docker_context.engine.socket),
            &docker_context.settings.run_id,
        );
        if let none @ None = &mut *lock(&self.sweeper) {
            let sweeper = Sweeper::leave(&engine, &leftovers::selector(run_id));
            *none = Some(sweeper.map_err(|e| format!("cannot start the gateway's clean-up: {e}"))?);
        }
        let project = names::project(run_id, &program.site_id);
        let owner = Owner {
            component: program.moniker.clone(),
            marks: names::run_labels(&docker_context.settings, project.clone())
                .into_iter()
                .collect(),
            project,
        };
        let (gateway, path) = (
            Gateway::new(engine, owner),
            socket_of(docker_context, &program.moniker),
        );
        let _listener = gateway.listen(&path);
        let _listener =
            _listener.map_err(|e| format!("cannot listen at {}: {e}", path.display()))?;
        open.insert(program.moniker.clone(), Opened { gateway, _listener });
        Ok(())
    }

    /// Removes all that the component has made.
    pub async fn close(&self, moniker: &str) -> Result<(), SiteError> {
        let gateway = lock(&self.open)
            .remove(moniker)
            .map(|opened| opened.gateway);
        match gateway {
            Some(gateway) => gateway.close().await,
            None => Ok(()),
        }
    }

    /// Once every gateway is closed, there is nothing left for it to do.
    pub fn stop_sweeper(&self) {
        lock(&self.sweeper).take();
    }
}

#[async_trait]
impl Service for Gateways {
    async fn serve(&self, route: Route, connection: DuplexStream) {
        let Caller::Program { moniker, .. } = &route.caller else {
            return;
        };
        let gateway = lock(&self.open)
            .get(moniker)
            .map(|opened| opened.gateway.clone());
        if let Some(gateway) = gateway {
            gateway.serve(connection).await;
        }
    }
}
