//! The Kubernetes site: a program from an image, in a pod.
//!
//! The supervisor carries a pod's calls as it does any program's. Its companion is reached through
//! `kubectl port-forward`, so the cluster needs no way back to this machine.

mod kubectl;
pub(crate) mod names;
mod namespace;
pub(crate) mod objects;
mod pod;
mod running;
mod status;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::{Severity, lock};
use amber_plan::{Container, Program, Workload};
use amber_supervisor::site::{
    Announcer, Console, Launch, Launched, RunSettings, Site, SiteError, open_slots,
};
use async_trait::async_trait;

use kubectl::Kubectl;
use namespace::Namespace;
pub use namespace::remove_namespaces;
use pod::Pod;
use running::RunningPod;

/// Limits the wait for a pod that was not prepared early, since that cannot be cancelled.
const LATE_POD_TIMEOUT: Duration = Duration::from_secs(120);

/// A site's id and context.
type Place = (String, Option<String>);

pub struct Kubernetes {
    settings: Arc<RunSettings>,
    announcer: Announcer,
    namespaces: tokio::sync::Mutex<BTreeMap<Place, Arc<Namespace>>>,
    /// By moniker. Making the pod early takes most of the wait out of a restart.
    prepared: Mutex<BTreeMap<String, Pod>>,
    /// The programs whose next start is a restart.
    launched: Mutex<BTreeSet<String>>,
}

impl Kubernetes {
    pub fn new(settings: Arc<RunSettings>, announcer: Announcer) -> Self {
        Self {
            settings,
            announcer,
            namespaces: Default::default(),
            prepared: Mutex::default(),
            launched: Mutex::default(),
        }
    }

    async fn namespace(&self, place: Place) -> Result<Arc<Namespace>, SiteError> {
        let mut namespaces = self.namespaces.lock().await;
        if let Some(namespace) = namespaces.get(&place) {
            return Ok(namespace.clone());
        }
        let namespace = Namespace::open(&self.settings, &place.0, place.1.clone()).await?;
        Ok(namespaces.entry(place).or_insert(namespace).clone())
    }

    async fn make_pod(&self, program: &Program, console: &Console) -> Result<Pod, SiteError> {
        let container = container_of(program)?;
        let place = (program.site_id.clone(), container.context.clone());
        Pod::create(
            &self.namespace(place).await?,
            program,
            &container.image,
            console,
        )
        .await
    }
}

#[async_trait]
impl Site for Kubernetes {
    /// Only looks for `kubectl`. The cluster depends on the program, so `check_program` tries it.
    async fn check(&self) -> Result<String, SiteError> {
        kubectl::executable().map(|path| path.display().to_string())
    }

    async fn check_program(&self, program: &Program) -> Result<(), SiteError> {
        let context = container_of(program)?.context.clone();
        let kubectl = Kubectl::new(context, "default".to_owned()).await?;
        let trial = ["create", "namespace", "amber-check", "--dry-run=server"];
        kubectl.run(&trial).await.map(drop)
    }

    async fn prepare(
        &self,
        program: &Program,
        _hidden: &[PathBuf],
        console: &Console,
    ) -> Result<(), SiteError> {
        lock(&self.prepared).remove(&program.moniker);
        // On another node, the new pod could not have the claim while the old one does.
        if program.storage.is_empty() || !lock(&self.launched).contains(&program.moniker) {
            let pod = self.make_pod(program, console).await?;
            lock(&self.prepared).insert(program.moniker.clone(), pod);
        }
        Ok(())
    }

    async fn launch(&self, launch: Launch) -> Result<Launched, SiteError> {
        let (program, console) = (&launch.program, &launch.console);
        lock(&self.launched).insert(program.moniker.clone());
        let prepared = lock(&self.prepared).remove(&program.moniker);
        let pod = match prepared.filter(|pod| !pod.phase.borrow().is_final()) {
            Some(pod) => pod,
            None => {
                let made =
                    tokio::time::timeout(LATE_POD_TIMEOUT, self.make_pod(program, console)).await;
                made.map_err(|_| {
                    SiteError::unavailable("its pod has not started")
                        .with_help("`kubectl get events -A` may say why")
                })??
            }
        };
        let listeners = open_slots(pod.shim(), &launch.ports).await?;
        Ok(Launched {
            instance: Arc::new(RunningPod::start(pod, launch).await?),
            listeners,
        })
    }

    async fn forget(&self, moniker: &str) {
        lock(&self.prepared).remove(moniker);
        lock(&self.launched).remove(moniker);
    }

    async fn close(&self) {
        lock(&self.prepared).clear();
        for namespace in self.namespaces.lock().await.values() {
            namespace.cleanup_tasks.close();
            namespace.cleanup_tasks.wait().await;
        }
        if let Err(error) = remove_namespaces(&self.settings.run_root).await {
            self.announcer.notice(Severity::Warning, &error);
        }
    }
}

fn container_of(program: &Program) -> Result<&Container, SiteError> {
    let lacks = |what| {
        Err(SiteError::program(format!("the Kubernetes site {what}"))
            .with_help("place the program on a `compose` site"))
    };
    match &program.workload {
        Ok(Workload::Container(Container { build: Some(_), .. })) => {
            lacks("cannot `build` an image")
        }
        Ok(Workload::Container(_)) if program.terminal => lacks("gives no `terminal`"),
        Ok(Workload::Container(container)) => Ok(container),
        _ => Err("the Kubernetes site runs only programs that have an `image`".into()),
    }
}
