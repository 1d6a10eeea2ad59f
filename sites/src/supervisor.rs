//! The supervisor, with the real sites.

use std::path::Path;
use std::sync::Arc;

use amber_containers::{Compose, Kubernetes, remove_containers};
use amber_control::{Hub, ProgramCommand, SiteKind};
use amber_local::{Direct, Vms};
use amber_plan::{Plan, Program};
use amber_supervisor::site::Sites;
use tokio::net::TcpListener;

pub use amber_containers::remove_namespaces;
pub use amber_supervisor::OpenExport;
pub use amber_supervisor::site::{Foreground, RunSettings, Stream};

/// Keeps what runs in line with a plan.
#[derive(Clone)]
pub struct Supervisor(pub(crate) amber_supervisor::Supervisor);

impl Supervisor {
    /// Must be called inside a tokio runtime.
    pub fn start(settings: RunSettings, hub: Hub) -> Self {
        Self(amber_supervisor::Supervisor::start(
            settings,
            hub,
            |settings, announcer| Sites {
                direct: Arc::new(Direct::new(settings.clone(), announcer.clone())),
                vm: Arc::new(Vms::new(settings.clone(), announcer.clone())),
                compose: Arc::new(Compose::new(settings.clone(), announcer.clone())),
                kubernetes: Arc::new(Kubernetes::new(settings.clone(), announcer.clone())),
            },
        ))
    }

    /// A first start and a save are the same thing. Programs that had failed are tried again.
    pub fn apply(&self, plan: Plan) {
        self.0.apply(plan);
    }

    /// A command for a program that is not in the plan is ignored.
    pub fn command(&self, moniker: &str, command: ProgramCommand) {
        self.0.command(moniker, command);
    }

    pub fn restart_all(&self) {
        self.0.restart_all();
    }

    /// Serves an export on `listener`, under this plan and later ones.
    pub fn open_export(&self, name: &str, listener: TcpListener) -> OpenExport {
        self.0.open_export(name, listener)
    }

    /// Returns when no program is on its way to being ready, and every status has been published.
    pub async fn settled(&self) {
        self.0.settled().await;
    }

    /// Really tries a site. Says what was found, or the cause of the failure and its remedy.
    pub async fn check_site(&self, kind: SiteKind) -> Result<String, String> {
        self.0.check_site(kind).await
    }

    /// Says what its site would refuse a program for, such as a missing VM image.
    pub async fn check_program(&self, program: &Program) -> Result<(), String> {
        self.0.check_program(program).await
    }

    /// Stops consumers before their providers, all within one grace period.
    pub async fn shut_down(&self) {
        self.0.shut_down().await;
    }

    /// Cuts the grace period of [`Self::shut_down`] short.
    pub fn force(&self) {
        self.0.force();
    }
}

/// Removes what a run that died has left on its sites, but for storage that is to be kept.
pub async fn remove_leftovers(
    run_id: &str,
    run_root: &Path,
    mut sites: impl Iterator<Item = SiteKind>,
) -> Result<(), String> {
    if sites.any(|kind| kind == SiteKind::Compose) {
        remove_containers(run_id).await?;
    }
    remove_namespaces(run_root).await
}
