//! Removes what a run has left in the engine: its own at its end, and those of dead runs.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use amber_supervisor::site::RunSettings;
use bollard::errors::Error;
use bollard::models::ContainerSummaryStateEnum as State;
use bollard::query_parameters::{ListContainersOptions, ListVolumesOptions};
use futures_util::future::try_join_all;

use super::engine::{Engine, labelled, with_retries};
use super::launcher::Launcher;
use super::names::{self, Labels, RUN, RUN_LOCK};
use crate::gateway::{self, EngineSocket};

pub(super) fn lock_file(settings: &RunSettings) -> PathBuf {
    settings.run_root.join("containers.lock")
}

pub(super) fn private_folder(lock_file: &Path) -> PathBuf {
    lock_file.with_file_name("containers")
}

/// Removes the containers of a run that has ended, and the volumes that were not to be kept.
pub async fn remove_containers(run_id: &str) -> Result<(), String> {
    let engine = Engine::find().await?;
    let removed = remove_run(&engine, run_id).await;
    removed.map_err(|error| engine.error("remove the run's containers", &error))?;
    Ok(gateway::sweep(
        &EngineSocket::chosen_or(&engine.socket),
        &[selector(run_id)],
    )
    .await?)
}

/// The label of all that a run has made.
pub(super) fn selector(run_id: &str) -> String {
    format!("{RUN}={run_id}")
}

pub(super) async fn remove_run(engine: &Engine, run_id: &str) -> Result<(), Error> {
    for run in list_leftovers(engine, &selector(run_id)).await?.values() {
        run.remove(engine).await?;
    }
    Ok(())
}

pub(super) async fn remove_dead_runs(engine: Engine) {
    let runs = list_leftovers(&engine, RUN).await;
    let runs = runs.inspect_err(|error| tracing::warn!("cannot look for dead runs: {error}"));
    let dead = runs.iter().flatten().filter(|(_, run)| run.is_dead());
    for (id, run) in dead.collect::<Vec<_>>() {
        if let Err(error) = run.remove(&engine).await {
            tracing::warn!("cannot remove what {id} has left: {error}");
        }
    }
    if let Ok(runs) = runs {
        sweep_dead_runs(&EngineSocket::chosen_or(&engine.socket), runs).await;
    }
}

/// What components have made through a gateway may be all that is left of their run.
async fn sweep_dead_runs(engine: &EngineSocket, mut known: BTreeMap<String, Leftovers>) {
    let objects = gateway::labels_of_objects(engine).await;
    let runs = objects
        .iter()
        .filter_map(|labels| labels.get(RUN).zip(labels.get(RUN_LOCK)));
    for (id, lock) in BTreeMap::from_iter(runs) {
        let run = known.remove(id).unwrap_or_else(|| Leftovers {
            lock: lock.into(),
            ..Leftovers::default()
        });
        if run.is_dead()
            && let Err(error) = gateway::sweep(engine, &[selector(id)]).await
        {
            tracing::warn!("{id}: {error}");
        }
    }
}

#[derive(Default)]
struct Leftovers {
    lock: PathBuf,
    containers: Vec<String>,
    volumes: Vec<String>,
    is_running: bool,
}

impl Leftovers {
    async fn remove(&self, engine: &Engine) -> Result<(), Error> {
        try_join_all(self.containers.iter().map(|id| engine.remove_container(id))).await?;
        try_join_all(self.volumes.iter().map(|name| engine.remove_volume(name))).await?;
        Launcher::remove(&private_folder(&self.lock));
        Ok(())
    }

    /// In doubt, as with another user's run, it is taken to be alive.
    fn is_dead(&self) -> bool {
        match File::open(&self.lock) {
            Ok(lock) => lock.try_lock_shared().is_ok(),
            // Its folder was deleted. A shim container runs only as long as its amber does.
            Err(error) => error.kind() == io::ErrorKind::NotFound && !self.is_running,
        }
    }
}

async fn list_leftovers(
    engine: &Engine,
    label: &str,
) -> Result<BTreeMap<String, Leftovers>, Error> {
    let filters = Some(labelled(label));
    let all = ListContainersOptions {
        all: true,
        filters: filters.clone(),
        ..ListContainersOptions::default()
    };
    let (containers, volumes) = tokio::try_join!(
        with_retries(|| engine.api.list_containers(Some(all.clone()))),
        engine
            .api
            .list_volumes(Some(ListVolumesOptions { filters })),
    )?;
    let mut runs = BTreeMap::new();
    for container in containers {
        let name = container.names.iter().flatten().next();
        let name = name.map_or("", |name| name.trim_start_matches('/'));
        if let Some(run) = run_of(&mut runs, name, &container.labels.unwrap_or_default()) {
            run.containers.extend(container.id);
            run.is_running |= matches!(container.state, Some(State::RUNNING | State::PAUSED));
        }
    }
    for volume in volumes.volumes.into_iter().flatten() {
        if let Some(run) = run_of(&mut runs, &volume.name, &volume.labels) {
            run.volumes.push(volume.name);
        }
    }
    Ok(runs)
}

/// Labels alone prove nothing: `docker commit` hands them on to the user's own containers.
fn run_of<'a>(
    runs: &'a mut BTreeMap<String, Leftovers>,
    name: &str,
    labels: &Labels,
) -> Option<&'a mut Leftovers> {
    let (id, lock) = (labels.get(RUN)?, labels.get(RUN_LOCK)?);
    name.starts_with(&names::project(id, "")).then(|| {
        runs.entry(id.clone()).or_insert_with(|| Leftovers {
            lock: Path::new(lock).to_owned(),
            ..Leftovers::default()
        })
    })
}
