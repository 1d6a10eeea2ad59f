//! The container that holds a program's network and process namespaces, and runs the shim.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use amber_sandbox::{Rendezvous, Resolver, Shim};
use amber_supervisor::site::{Trouble, cannot_write_in};
use bollard::models::{ContainerCreateBody, HostConfig};
use bollard::query_parameters::LogsOptions;
use futures_util::{StreamExt, future};
use tokio::time::timeout;

use super::dock::{Container, Dock, read_only_mount};
use super::engine::{cause, is_not_found};
use super::images::CompanionImage;
use super::names::Service;

/// Another build of amber may remove the image between its loading and its use.
const MOST_LOADS: u32 = 5;
pub(super) const CALL_PATIENCE: Duration = Duration::from_secs(60);
const NOT_LOCAL: &str = "The engine must share this machine's kernel and files, which Docker \
    Desktop and Colima do not; use Docker Engine or Podman, or run amber inside their VM";

pub(super) struct Companion {
    pub shim: Shim,
    pub resolver: Resolver,
    pub container: Container,
    /// They include the host's addresses, as they were then.
    arguments: Vec<String>,
}

impl Companion {
    /// Returns once the network is restricted.
    pub async fn start(dock: Arc<Dock>, mut service: Service) -> Result<Self, Trouble> {
        let (engine, private) = (&dock.engine, &dock.private);
        let rendezvous = Rendezvous::open_in(private).map_err(cannot_write_in(private))?;
        let image = dock.companion_image().await?;
        let arguments = Rendezvous::arguments().map_err(|error| error.to_string())?;
        let body = description(image, &arguments, &service.name, &rendezvous);
        service.name += "-net";
        let container = create(&dock, image, &service, &body).await?;
        let started = engine.api.start_container(&container.name, None).await;
        started.map_err(|error| engine.trouble("start the companion container", &error))?;
        let (shim, resolver) = tokio::select! {
            met = timeout(CALL_PATIENCE, rendezvous.meet()) => {
                let met = met.unwrap_or_else(|elapsed| Err(elapsed.into()));
                met.map_err(|error| format!("the companion container does not answer: {error}"))?
            }
            Ok(_) = engine.exit_code(&container.name) => {
                return Err(explain_exit(&dock, &container).await);
            }
        };
        Ok(Self {
            shim,
            resolver,
            container,
            arguments,
        })
    }

    /// Whether one that has waited is as good as a new one.
    pub async fn is_fresh(&self) -> bool {
        Rendezvous::arguments().is_ok_and(|now| now == self.arguments)
            && self.shim.totals().await.is_ok()
    }
}

async fn create(
    dock: &Arc<Dock>,
    image: &CompanionImage,
    service: &Service,
    body: &ContainerCreateBody,
) -> Result<Container, Trouble> {
    let engine = &dock.engine;
    let mut loads = 0..MOST_LOADS;
    loop {
        match dock.create(service, body.clone()).await {
            Ok(container) => return Ok(container),
            Err(error) if is_not_found(&error) && loads.next().is_some() => {
                let loaded = image.load(engine, &dock.private).await;
                loaded.map_err(|error| engine.trouble("make the companion's image", &error))?;
            }
            Err(error) if cause(&error).contains("bind source path does not exist") => {
                return Err(format!("Docker cannot see amber's files. {NOT_LOCAL}"));
            }
            Err(error) => return Err(engine.trouble("create the companion container", &error)),
        }
    }
}

fn description(
    image: &CompanionImage,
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

async fn explain_exit(dock: &Dock, container: &Container) -> Trouble {
    let options = LogsOptions {
        stderr: true,
        tail: "5".to_owned(),
        ..LogsOptions::default()
    };
    let lines = dock.engine.api.logs(&container.name, Some(options));
    let lines = lines.scan((), |(), line| {
        future::ready(line.ok().map(|l| l.to_string()))
    });
    match lines.collect::<String>().await.trim() {
        "" => "the companion container ended without a word".to_owned(),
        said if said.contains("calling amber") => {
            format!("the companion failed {said}. {NOT_LOCAL}")
        }
        said => format!("the companion container failed: {said}"),
    }
}
