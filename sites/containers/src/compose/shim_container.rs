//! The container that holds a program's network and process namespaces, and runs the shim.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use amber_sandbox::{Rendezvous, Resolver, Shim};
use amber_supervisor::site::{SiteError, cannot_write_in};
use bollard::models::{ContainerCreateBody, HostConfig};
use bollard::query_parameters::LogsOptions;
use futures_util::{StreamExt, future};
use tokio::time::timeout;

use super::docker_context::{Container, DockerContext, read_only_mount};
use super::engine::{cause, is_not_found};
use super::images::ShimImage;
use super::names::Service;

/// Another build of amber may remove the image between its loading and its use.
const MOST_LOADS: u32 = 5;
pub(super) const CALL_TIMEOUT: Duration = Duration::from_secs(60);
const NOT_LOCAL: &str = "The engine must share this machine's kernel and files, which Docker \
    Desktop and Colima do not; use Docker Engine or Podman, or run amber inside their VM";

pub(super) struct ShimContainer {
    pub shim: Shim,
    pub resolver: Resolver,
    pub container: Container,
    /// They include the host's addresses, as they were then.
    arguments: Vec<String>,
}

impl ShimContainer {
    /// Returns once the network is restricted.
    pub async fn start(
        docker_context: Arc<DockerContext>,
        mut service: Service,
    ) -> Result<Self, SiteError> {
        let (engine, private) = (&docker_context.engine, &docker_context.private);
        let rendezvous = Rendezvous::open_in(private).map_err(cannot_write_in(private))?;
        let image = docker_context.shim_image().await?;
        let arguments = Rendezvous::arguments().map_err(|error| error.to_string())?;
        let body = description(image, &arguments, &service.name, &rendezvous);
        service.name += "-net";
        let container = create(&docker_context, image, &service, &body).await?;
        let started = engine.api.start_container(&container.name, None).await;
        started.map_err(|error| engine.error("start the companion container", &error))?;
        let (shim, resolver) = tokio::select! {
            connected = timeout(CALL_TIMEOUT, rendezvous.meet()) => {
                let connected = connected.unwrap_or_else(|elapsed| Err(elapsed.into()));
                connected.map_err(|error| format!("the companion container does not answer: {error}"))?
            }
            Ok(_) = engine.exit_code(&container.name) => {
                return Err(explain_exit(&docker_context, &container).await);
            }
        };
        Ok(Self {
            shim,
            resolver,
            container,
            arguments,
        })
    }

    /// Whether it still runs, and its filter has the host's current addresses.
    pub async fn is_fresh(&self) -> bool {
        Rendezvous::arguments().is_ok_and(|now| now == self.arguments)
            && self.shim.totals().await.is_ok()
    }
}

async fn create(
    docker_context: &Arc<DockerContext>,
    image: &ShimImage,
    service: &Service,
    body: &ContainerCreateBody,
) -> Result<Container, SiteError> {
    let engine = &docker_context.engine;
    let mut loads = 0..MOST_LOADS;
    loop {
        match docker_context.create(service, body.clone()).await {
            Ok(container) => return Ok(container),
            Err(error) if is_not_found(&error) && loads.next().is_some() => {
                let loaded = image.load(engine, &docker_context.private).await;
                loaded.map_err(|error| engine.error("make the companion's image", &error))?;
            }
            Err(error) if cause(&error).contains("bind source path does not exist") => {
                return Err(format!("Docker cannot see amber's files. {NOT_LOCAL}").into());
            }
            Err(error) => return Err(engine.error("create the companion container", &error)),
        }
    }
}

fn description(
    image: &ShimImage,
    arguments: &[String],
    hostname: &str,
    rendezvous: &Rendezvous,
) -> ContainerCreateBody {
    // The engine has this kernel, and fails on a setting that it lacks, as when IPv6 is left out.
    let exists = |name: &str| Path::new("/proc/sys").join(name.replace('.', "/")).exists();
    let sysctls = (Rendezvous::SYSCTLS.into_iter()).filter(|(name, _)| exists(name));
    let sysctls = sysctls.map(|(name, value)| (name.to_owned(), value.to_owned()));
    let host = HostConfig {
        // The filter keeps containers apart. A network for each run would use up the engine's pools.
        network_mode: Some("bridge".to_owned()),
        dns: Some(vec![Resolver::ADDRESS.to_string()]),
        sysctls: Some(sysctls.collect()),
        cap_add: Some(vec![Rendezvous::CAPABILITY.to_owned()]),
        // SELinux would keep it from calling amber.
        security_opt: Some(vec!["label=disable".to_owned()]),
        mounts: Some(vec![read_only_mount(
            rendezvous.folder(),
            Rendezvous::MOUNT,
        )]),
        readonly_rootfs: Some(true),
        // The shim must be the first process, whatever the engine's default.
        init: Some(false),
        ..HostConfig::default()
    };
    ContainerCreateBody {
        image: Some(image.name.clone()),
        cmd: Some(arguments.to_vec()),
        hostname: Some(hostname.chars().take(63).collect()),
        host_config: Some(host),
        ..ContainerCreateBody::default()
    }
}

async fn explain_exit(docker_context: &DockerContext, container: &Container) -> SiteError {
    let options = LogsOptions {
        stderr: true,
        tail: "5".to_owned(),
        ..LogsOptions::default()
    };
    let lines = docker_context
        .engine
        .api
        .logs(&container.name, Some(options));
    let lines = lines.scan((), |(), line| {
        future::ready(line.ok().map(|l| l.to_string()))
    });
    match lines.collect::<String>().await.trim() {
        "" => "the companion container ended without a word".into(),
        said if said.contains("calling amber") => {
            format!("the companion failed {said}. {NOT_LOCAL}").into()
        }
        said => format!("the companion container failed: {said}").into(),
    }
}
