//! One run's handle on the engine, through which all its containers are made and removed.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use amber_control::private;
use amber_supervisor::site::{RunSettings, SiteError, cannot_create, cannot_write_in};
use bollard::errors::Error;
use bollard::models::{ContainerCreateBody, HostConfig, Mount, MountType};
use bollard::query_parameters::CreateContainerOptions;
use tokio::sync::OnceCell;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::engine::{Engine, is_unreachable};
use super::images::ShimImage;
use super::launcher::Launcher;
use super::leftovers;
use super::names::{self, Service};

/// How often an engine that has gone away is tried again.
pub(super) const RETRY_INTERVAL: Duration = Duration::from_millis(500);

pub(super) struct DockerContext {
    pub engine: Engine,
    pub settings: Arc<RunSettings>,
    /// Closed to other users. What containers mount from it has to be open to any.
    pub private: PathBuf,
    /// Work that must not be abandoned half-way, and that the end of the run waits for.
    pub cleanup_tasks: TaskTracker,
    shim_image: OnceCell<ShimImage>,
    launcher: OnceCell<Launcher>,
    closing: CancellationToken,
    made: AtomicU32,
    /// Tells other runs that this one is alive.
    _lock: File,
}

impl DockerContext {
    pub async fn open(settings: Arc<RunSettings>) -> Result<Arc<Self>, SiteError> {
        let engine = Engine::find().await?;
        let path = leftovers::lock_file(&settings);
        let private = leftovers::private_folder(&path);
        private::folder(&private).map_err(cannot_create(&private))?;
        let lock = File::create(&path).and_then(|file| file.lock().map(|()| file));
        let lock = lock.map_err(|error| format!("cannot lock {}: {error}", path.display()))?;
        let cleanup_tasks = TaskTracker::new();
        cleanup_tasks.spawn(leftovers::remove_dead_runs(engine.clone()));
        Ok(Arc::new(Self {
            _lock: lock,
            private,
            engine,
            settings,
            cleanup_tasks,
            shim_image: OnceCell::new(),
            launcher: OnceCell::new(),
            closing: CancellationToken::new(),
            made: AtomicU32::new(1),
        }))
    }

    pub async fn shim_image(&self) -> Result<&ShimImage, SiteError> {
        let image = (self.shim_image.get_or_try_init(ShimImage::identify)).await;
        Ok(image.map_err(|error| format!("cannot read amber's own binary: {error}"))?)
    }

    pub async fn launcher(&self) -> Result<&Launcher, SiteError> {
        let private = self.private.clone();
        let install = async || {
            (self
                .cleanup_tasks
                .spawn_blocking(move || Launcher::install(&private)))
            .await?
        };
        let launcher = self.launcher.get_or_try_init(install).await;
        launcher.map_err(cannot_write_in(&self.private))
    }

    /// Adds the name, the labels and the hardening.
    pub async fn create(
        self: &Arc<Self>,
        service: &Service,
        mut body: ContainerCreateBody,
    ) -> Result<Container, Error> {
        let host = body.host_config.get_or_insert_with(HostConfig::default);
        host.cap_drop = Some(vec!["ALL".to_owned()]);
        let options = host.security_opt.get_or_insert_default();
        options.push("no-new-privileges:true".to_owned());
        body.labels = Some(service.labels(&self.settings));
        // A new name each time, so that a restart need not wait for the last one's removal.
        let number = self.made.fetch_add(1, Ordering::Relaxed);
        let project = names::project(&self.settings.run_id, &service.site_id);
        let container = Container {
            name: format!("{project}-{}-{number}", service.name),
            docker_context: self.clone(),
        };
        let options = CreateContainerOptions {
            name: Some(container.name.clone()),
            ..CreateContainerOptions::default()
        };
        (self.engine.api.create_container(Some(options), body)).await?;
        Ok(container)
    }

    /// Returns once nothing of the run is left in the engine.
    pub async fn close(&self) -> Result<(), SiteError> {
        self.closing.cancel();
        self.cleanup_tasks.close();
        let removal = async {
            self.cleanup_tasks.wait().await;
            Launcher::remove(&self.private);
            leftovers::remove_run(&self.engine, &self.settings.run_id).await
        };
        let removed = tokio::select! {
            removed = removal => removed,
            () = self.engine.until_unresponsive() => Err(Error::RequestTimeoutError),
        };
        removed.map_err(|error| self.engine.error("remove the containers", &error))
    }

    async fn remove(self: Arc<Self>, container: String) {
        while let Err(error) = self.engine.remove_container(&container).await {
            let pause = self
                .closing
                .run_until_cancelled(tokio::time::sleep(RETRY_INTERVAL));
            if !is_unreachable(&error) || pause.await.is_none() {
                return tracing::warn!("cannot remove {container} yet: {error}");
            }
        }
    }
}

/// Dropping this removes the container, as soon as the engine can be reached.
pub(super) struct Container {
    pub name: String,
    docker_context: Arc<DockerContext>,
}

impl Drop for Container {
    fn drop(&mut self) {
        // With no runtime amber is exiting, and the next start removes it.
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            let removal = self
                .docker_context
                .clone()
                .remove(std::mem::take(&mut self.name));
            self.docker_context
                .cleanup_tasks
                .spawn_on(removal, &runtime);
        }
    }
}

pub(super) fn read_only_mount(source: &Path, target: &str) -> Mount {
    Mount {
        typ: Some(MountType::BIND),
        source: Some(source.display().to_string()),
        target: Some(target.to_owned()),
        read_only: Some(true),
        ..Mount::default()
    }
}
