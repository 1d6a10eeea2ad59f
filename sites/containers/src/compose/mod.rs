//! The Compose site: a program from an image, in a container.
//!
//! Each start of a program has two containers. A companion holds the namespaces and runs the shim,
//! and the program's own container joins them. Its image needs nothing of amber's, since the
//! launcher is mounted into it.

mod companion;
mod description;
mod dock;
mod engine;
mod gateways;
mod images;
mod launcher;
mod leftovers;
mod names;
mod router;
mod running;
mod spare;
mod terminal;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use amber_control::{Severity, lock};
use amber_links::Switchboard;
use amber_plan::{Container, Framework, Program, Workload};
use amber_supervisor::kvm;
use amber_supervisor::site::{
    Announcer, Console, Launch, Launched, RunSettings, Site, Trouble, open_slots,
};
use async_trait::async_trait;
use tokio::sync::OnceCell;

use companion::Companion;
use dock::Dock;
use gateways::Gateways;
use images::{Builds, Image};
pub use leftovers::remove_containers;
use names::Service;
pub(crate) use router::{Search, find_router};
use running::Running;
use spare::Spare;

pub struct Compose {
    settings: Arc<RunSettings>,
    announcer: Announcer,
    dock: OnceCell<Arc<Dock>>,
    builds: Builds,
    gateways: Arc<Gateways>,
    /// By moniker. A companion starts early, while the last instance still serves.
    prepared: Mutex<BTreeMap<String, (Image, Companion)>>,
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
            dock: OnceCell::new(),
            gateways: Arc::default(),
            prepared: Mutex::default(),
            launched: Mutex::default(),
            spare: Mutex::default(),
        }
    }

    /// Looks for the engine again each time, until it has been found.
    async fn dock(&self) -> Result<&Arc<Dock>, Trouble> {
        let open = || Dock::open(self.settings.clone());
        self.dock.get_or_try_init(open).await
    }

    async fn start_companion(&self, service: Service) -> Result<Companion, Trouble> {
        let dock = self.dock().await?;
        let spare = lock(&self.spare).take_if(|spare| spare.service == service);
        if let Some(companion) = spare.and_then(Spare::into_companion)
            && companion.is_fresh().await
        {
            return Ok(companion);
        }
        // A task of its own runs to the end even if this call does not, and so leaves nothing.
        let start = Companion::start(dock.clone(), service);
        dock.chores.spawn(start).await.map_err(|e| e.to_string())?
    }

    async fn obtain_image(
        &self,
        program: &Program,
        hidden: &[PathBuf],
        console: &Console,
    ) -> Result<Image, Trouble> {
        let (engine, container) = (&self.dock().await?.engine, container_of(program)?);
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
    ) -> Result<(Image, Companion), Trouble> {
        if !program.kvm_devices.is_empty() {
            kvm::group()?;
        }
        let launcher = self.dock().await?.launcher();
        let image = self.obtain_image(program, hidden, console);
        let companion = self.start_companion(Service::of(program));
        let (image, companion, _) = tokio::try_join!(image, companion, launcher)?;
        Ok((image, companion))
    }

    async fn close_gateway(&self, moniker: &str) {
        if let Err(trouble) = self.gateways.close(moniker).await {
            (self.announcer).notice(Severity::Warning, &format!("{moniker}: {trouble}"));
        }
    }
}

#[async_trait]
impl Site for Compose {
    async fn check(&self) -> Result<String, Trouble> {
        let engine = &self.dock().await?.engine;
        let trial = Service {
            name: "check".to_owned(),
            site_id: "check".to_owned(),
            moniker: String::new(),
        };
        self.start_companion(trial).await?;
        Ok(format!("{} at {}", engine.version, engine.socket.display()))
    }

    async fn prepare(
        &self,
        program: &Program,
        hidden: &[PathBuf],
        console: &Console,
    ) -> Result<(), Trouble> {
        let ready = self.make_ready(program, hidden, console).await?;
        lock(&self.prepared).insert(program.moniker.clone(), ready);
        Ok(())
    }

    fn abandon(&self, moniker: &str) {
        lock(&self.prepared).remove(moniker);
    }

    async fn launch(&self, launch: Launch) -> Result<Launched, Trouble> {
        let program = &launch.program;
        let prepared = lock(&self.prepared).remove(&program.moniker);
        let (image, companion) = match prepared {
            Some((image, companion)) if companion.is_fresh().await => (image, companion),
            _ => (self.make_ready(program, &launch.hidden, &launch.console)).await?,
        };
        let listeners = open_slots(&companion.shim, &launch.ports).await?;
        let dock = self.dock().await?;
        match program.uses_docker() {
            true => self.gateways.open(dock, program)?,
            false => self.close_gateway(&program.moniker).await,
        }
        let running = Running::start(dock, &launch, image, companion).await?;
        if lock(&self.launched).is_empty() {
            // The engine may have finished a killed run's last request since the dock opened.
            (dock.chores).spawn(leftovers::remove_dead_runs(dock.engine.clone()));
        }
        if !lock(&self.launched).insert(program.moniker.clone()) {
            *lock(&self.spare) = Some(Spare::keep(dock, Service::of(program), &running.ended));
        }
        Ok(Launched {
            instance: Arc::new(running),
            listeners,
        })
    }

    fn offer_services(&self, switchboard: &Switchboard) {
        switchboard.offer(Framework::Docker.name(), self.gateways.clone());
    }

    async fn forget(&self, moniker: &str) {
        self.abandon(moniker);
        lock(&self.launched).remove(moniker);
        self.close_gateway(moniker).await;
    }

    async fn close(&self) {
        self.gateways.dismiss_sweeper();
        let Some(dock) = self.dock.get() else { return };
        lock(&self.prepared).clear();
        lock(&self.spare).take();
        match dock.close().await {
            Ok(()) => self.builds.tidy(&dock.engine).await,
            Err(trouble) => {
                let text = format!("{trouble} The next start removes what is left.");
                self.announcer.notice(Severity::Warning, &text);
            }
        }
    }
}

fn container_of(program: &Program) -> Result<&Container, Trouble> {
    match &program.workload {
        Ok(Workload::Container(container)) => Ok(container),
        _ => Err("the Compose site runs only programs that have an `image`".to_owned()),
    }
}
