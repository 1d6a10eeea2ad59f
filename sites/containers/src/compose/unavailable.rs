//! Takes the Compose site's place where the engine does not share amber's kernel.

use std::path::Path;
use std::sync::Arc;

use amber_supervisor::site::{Announcer, Launch, Launched, RunSettings, Site, SiteError};
use async_trait::async_trait;

const WHY: &str = "amber cannot run containers from macOS: a container's shim is amber's own \
    binary, which must be a Linux build, and sockets cannot be passed out of Docker's VM. Run a \
    Linux build of amber in a Linux VM that has the engine";

pub struct Compose;

impl Compose {
    pub fn new(_settings: Arc<RunSettings>, _announcer: Announcer) -> Self {
        Self
    }
}

#[async_trait]
impl Site for Compose {
    async fn check(&self) -> Result<String, SiteError> {
        Err(SiteError::unavailable(WHY))
    }

    async fn launch(&self, _launch: Launch) -> Result<Launched, SiteError> {
        Err(SiteError::unavailable(WHY))
    }
}

/// No run can have left any.
pub async fn remove_containers(_run_id: &str) -> Result<(), String> {
    Ok(())
}

pub(crate) struct Search<'a> {
    pub folder: &'a Path,
    pub project: Option<&'a str>,
}

impl Search<'_> {
    pub async fn check(&self) -> Result<(), SiteError> {
        find_router(self).await.map(drop)
    }
}

pub(crate) async fn find_router(search: &Search<'_>) -> Result<(String, Vec<u8>), SiteError> {
    let folder = search.folder.display().to_string();
    let project = search.project.unwrap_or(&folder);
    Err(SiteError::unavailable(format!(
        "only a Linux build of amber can reach the Compose project {project}"
    )))
}
