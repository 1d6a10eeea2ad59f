//! The Compose site: a program from an image, in a container.
//!
//! Each start of a program has two containers. The shim container, which users know as its
//! companion, holds the namespaces, and the program's own container joins them. The program's image
//! needs nothing of amber's, since the launcher is mounted into it.

mod description;
mod docker_context;
mod engine;
mod gateways;
mod images;
mod launcher;
mod leftovers;
mod names;
mod router;
mod running;
mod shim_container;
mod spare;
mod terminal;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use amber_control::{Severity, lock};
use amber_links::LinkRegistry;
use amber_plan::{Container, Framework, Program, Workload};
use amber_supervisor::kvm;
use amber_supervisor::site::{
    Announcer, Console, Launch, Launched, RunSettings, Site, SiteError, open_slots,
};
use async_trait::async_trait;
use tokio::sync::OnceCell;

use docker_context::DockerContext;
use gateways::Gateways;
use images::{Builds, Image};
pub use leftovers::remove_containers;
use names::Service;
pub(crate) use router::{Search, find_router};
use running::RunningContainer;
use shim_container::ShimContainer;
use spare::Spare;

pub struct Compose {
    settings: Arc<RunSettings>,
    announcer: Announcer,
    docker_context: OnceCell<Arc<DockerContext>>,
    builds: Builds,
    gateways: Arc<Gateways>,
    /// By moniker. A shim container starts early, while the last instance still serves.
    prepared: Mutex<BTreeMap<String, (Image, ShimContainer)>>,
    /// The programs whose next start is a restart.
    launched: Mutex<BTreeSet<String>>,
    spare: Mutex<Option<Spare>>,
}

impl Compose {
    pub fn new(settings: Arc<RunSettings>, announcer: Announcer) -> Self {
        Self {
            builds: Builds::new(&settings.run_root),
            settings,
            announcer,
            docker_context: OnceCell::new(),
            gateways: Arc::default(),
            prepared: Mutex::default(),
            launched: Mutex::default(),
            spare: Mutex::default(),
        }
    }

    /// Looks for the engine again each time, until it has been found.
    async fn docker_context(&self) -> Result<&Arc<DockerContext>, SiteError> {
        let open = || DockerContext::open(self.settings.clone());
        self.docker_context.get_or_try_init(open).await
    }

    async fn start_shim(&self, service: Service) -> Result<ShimContainer, SiteError> {
        let docker_context = self.docker_context().await?;
        let spare = lock(&self.spare).take_if(|spare| spare.service == service);
        if let Some(shim_container) = spare.and_then(Spare::into_container)
            && shim_container.is_fresh().await
        {
            return Ok(shim_container);
        }
        // A task of its own runs to the end even if this call does not, and so leaves nothing.
        let start = ShimContainer::start(docker_context.clone(), service);
        docker_context
            .cleanup_tasks
            .spawn(start)
            .await
            .map_err(|e| e.to_string())?
    }

    async fn obtain_image(
        &self,
        program: &Program,
        hidden: &[PathBuf],
        console: &Console,
    ) -> Result<Image, SiteError> {
        let (engine, container) = (&self.docker_context().await?.engine, container_of(program)?);
        match &container.build {
            Some(build) => {
                (self
                    .builds
                    .up_to_date(engine, program, build, hidden, console))
                .await
            }
            None => images::pull_if_missing(engine, &container.image, console).await,
        }
    }

    async fn make_ready(
        &self,
        program: &Program,
        hidden: &[PathBuf],
        console: &Console,
    ) -> Result<(Image, ShimContainer), SiteError> {
        if !program.kvm_devices.is_empty() {
            kvm::group()?;
        }
        let launcher = self.docker_context().await?.launcher();
        let image = self.obtain_image(program, hidden, console);
        let shim_container = self.start_shim(Service::of(program));
        let (image, shim_container, _) = tokio::try_join!(image, shim_container, launcher)?;
        Ok((image, shim_container))
    }

    async fn close_gateway(&self, moniker: &str) {
        if let Err(error) = self.gateways.close(moniker).await {
            (self.announcer).notice(Severity::Warning, &format!("{moniker}: {error}"));
        }
    }
}

#[async_trait]
impl Site for Compose {
    async fn check(&self) -> Result<String, SiteError> {
        let engine = &self.docker_context().await?.engine;
        let trial = Service {
            name: "check".to_owned(),
            site_id: "check".to_owned(),
            moniker: String::new(),
        };
        self.start_shim(trial).await?;
        Ok(format!("{} at {}", engine.version, engine.socket.display()))
    }

    async fn prepare(
        &self,
        program: &Program,
        hidden: &[PathBuf],
        console: &Console,
    ) -> Result<(), SiteError> {
        let ready = self.make_ready(program, hidden, console).await?;
        lock(&self.prepared).insert(program.moniker.clone(), ready);
        Ok(())
    }

    fn abandon(&self, moniker: &str) {
        lock(&self.prepared).remove(moniker);
    }

    async fn launch(&self, launch: Launch) -> Result<Launched, SiteError> {
        let program = &launch.program;
        let prepared = lock(&self.prepared).remove(&program.moniker);
        let (image, shim_container) = match prepared {
            Some((image, shim_container)) if shim_container.is_fresh().await => {
                (image, shim_container)
            }
            _ => (self.make_ready(program, &launch.hidden, &launch.console)).await?,
        };
        let listeners = open_slots(&shim_container.shim, &launch.ports).await?;
        let docker_context = self.docker_context().await?;
        if program.uses_docker() {
            self.gateways.open(docker_context, program)?
        } else {
            self.close_gateway(&program.moniker).await
        }
        let running =
            RunningContainer::start(docker_context, &launch, image, shim_container).await?;
        if lock(&self.launched).is_empty() {
            // The engine may have finished a killed run's last request since the first clean-up.
            (docker_context.cleanup_tasks)
                .spawn(leftovers::remove_dead_runs(docker_context.engine.clone()));
        }
        if !lock(&self.launched).insert(program.moniker.clone()) {
            *lock(&self.spare) = Some(Spare::keep(
                docker_context,
                Service::of(program),
                &running.ended,
            ));
        }
        Ok(Launched {
            instance: Arc::new(running),
            listeners,
        })
    }

    fn offer_services(&self, link_registry: &LinkRegistry) {
        link_registry.offer(Framework::Docker.name(), self.gateways.clone());
    }

    async fn forget(&self, moniker: &str) {
        self.abandon(moniker);
        lock(&self.launched).remove(moniker);
        self.close_gateway(moniker).await;
    }

    async fn close(&self) {
        self.gateways.stop_sweeper();
        let Some(docker_context) = self.docker_context.get() else {
            return;
        };
        lock(&self.prepared).clear();
        lock(&self.spare).take();
        match docker_context.close().await {
            Ok(()) => self.builds.remove_old_images(&docker_context.engine).await,
            Err(error) => {
                let text = format!("{error} The next start removes what is left.");
                self.announcer.notice(Severity::Warning, &text);
            }
        }
    }
}

fn container_of(program: &Program) -> Result<&Container, SiteError> {
    match &program.workload {
        Ok(Workload::Container(container)) => Ok(container),
        _ => Err("the Compose site runs only programs that have an `image`".into()),
    }
}
