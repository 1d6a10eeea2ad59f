//! A shim container kept ready for the program that was restarted last, for its next restart.
//!
//! Setting up a network is most of the time that the engine takes to start a container.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::lock;
use tokio_util::sync::{CancellationToken, DropGuard};

use super::docker_context::DockerContext;
use super::names::Service;
use super::shim_container::ShimContainer;

/// Leaves the CPU to the program that has just started.
const START_DELAY: Duration = Duration::from_secs(1);

/// The shim container is removed when this is dropped.
pub(super) struct Spare {
    pub service: Service,
    ready: Arc<Mutex<Option<ShimContainer>>>,
    _wanted: DropGuard,
}

impl Spare {
    /// It is also removed once the instance that it is to replace has `ended`.
    pub fn keep(
        docker_context: &Arc<DockerContext>,
        service: Service,
        ended: &CancellationToken,
    ) -> Self {
        let (unwanted, ready) = (ended.child_token(), Arc::new(Mutex::new(None)));
        let start = ShimContainer::start(docker_context.clone(), service.clone());
        let spare = Self {
            service,
            ready: ready.clone(),
            _wanted: unwanted.clone().drop_guard(),
        };
        docker_context.cleanup_tasks.spawn(async move {
            let pause = unwanted.run_until_cancelled(tokio::time::sleep(START_DELAY));
            if pause.await.is_some() {
                // If this fails, the restart tries again and reports why.
                let started = start.await.ok();
                *lock(&ready) = started;
                unwanted.cancelled().await;
                lock(&ready).take();
            }
        });
        spare
    }

    pub fn into_container(self) -> Option<ShimContainer> {
        lock(&self.ready).take()
    }
}
