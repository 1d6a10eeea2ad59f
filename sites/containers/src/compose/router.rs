//! Finds the router of a Compose output that something else has started.

use std::collections::BTreeSet;
use std::io::{self, Read};
use std::path::Path;

use amber_links::mesh::Peer;
use amber_plan::LINK_PORT;
use amber_supervisor::site::SiteError;
use bollard::models::ContainerSummary;
use bollard::query_parameters::{DownloadFromContainerOptions, ListContainersOptions};
use futures_util::TryStreamExt;

use super::engine::{Engine, labelled};
use super::names::PROJECT;
use crate::companion::{HOST_CREDENTIALS, PRIVATE};

pub(crate) struct Search<'a> {
    pub folder: &'a Path,
    /// The project, if the user has named it.
    pub project: Option<&'a str>,
}

impl Search<'_> {
    /// Fails only if several projects could be meant.
    pub async fn check(&self) -> Result<(), SiteError> {
        let routers = async { routers(&Engine::find().await?).await };
        self.project(&routers.await.unwrap_or_default()).map(drop)
    }

    fn project(&self, routers: &[ContainerSummary]) -> Result<String, SiteError> {
        if let Some(project) = self.project {
            return Ok(normalised(project));
        }
        let folder = self.folder.canonicalize().unwrap_or_default();
        let from_here = routers.iter().filter(|router| is_from(router, &folder));
        let projects = BTreeSet::from_iter(from_here.map(|router| label(router, PROJECT)));
        match Vec::from_iter(projects)[..] {
            [] => Ok(normalised(
                &folder.file_name().unwrap_or_default().to_string_lossy(),
            )),
            [only] => Ok(only.to_owned()),
            ref several => Err(format!(
                "several projects run this output ({}); choose one with --project-name",
                several.join(", ")
            )
            .into()),
        }
    }
}

/// Gives its address on this machine, and the credentials that it keeps for the host.
pub(crate) async fn find_router(search: &Search<'_>) -> Result<(String, Vec<u8>), SiteError> {
    let engine = Engine::find().await?;
    let routers = routers(&engine).await?;
    let project = search.project(&routers)?;
    let published = |router: &ContainerSummary| {
        let mut ports = router.ports.iter().flatten();
        let port = ports
            .find(|port| port.private_port == LINK_PORT)?
            .public_port?;
        Some((router.id.clone()?, port))
    };
    let mut own = routers
        .iter()
        .filter(|router| label(router, PROJECT) == project);
    let (container, port) = (own.find_map(published))
        .ok_or_else(|| format!("the Compose project `{project}` is not up"))?;
    let path = format!("{PRIVATE}/{HOST_CREDENTIALS}");
    let options = Some(DownloadFromContainerOptions { path });
    let archive = engine.api.download_from_container(&container, options);
    let archive = archive.map_ok(Vec::from).try_concat().await;
    let archive = archive.map_err(|error| engine.error("read the router's key", &error))?;
    let credentials =
        only_file(&archive).map_err(|e| format!("cannot read the router's key: {e}"))?;
    Ok((format!("127.0.0.1:{port}"), credentials))
}

async fn routers(engine: &Engine) -> Result<Vec<ContainerSummary>, SiteError> {
    let options = ListContainersOptions {
        filters: Some(labelled(&format!(
            "com.docker.compose.service={}",
            Peer::router()
        ))),
        ..ListContainersOptions::default()
    };
    let listed = engine.api.list_containers(Some(options)).await;
    listed.map_err(|error| engine.error("list the containers", &error))
}

fn label<'a>(container: &'a ContainerSummary, name: &str) -> &'a str {
    let value = container
        .labels
        .as_ref()
        .and_then(|labels| labels.get(name));
    value.map_or("", String::as_str)
}

/// Compose 1.29 notes the files as they were typed, so the folder says more.
fn is_from(container: &ContainerSummary, folder: &Path) -> bool {
    let files = label(container, "com.docker.compose.project.config_files").split(',');
    let folders = files.filter_map(|file| Path::new(file).parent());
    let working = Path::new(label(container, "com.docker.compose.project.working_dir"));
    let mut folders = folders.chain([working]).filter(|path| path.is_absolute());
    folders.any(|path| path.canonicalize().is_ok_and(|path| path == folder))
}

fn normalised(name: &str) -> String {
    let mut name = name.to_lowercase();
    name.retain(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    name.trim_start_matches(['_', '-']).to_owned()
}

fn only_file(archive: &[u8]) -> io::Result<Vec<u8>> {
    let (mut archive, mut content) = (tar::Archive::new(archive), Vec::new());
    let entry = archive.entries()?.next().ok_or(io::ErrorKind::NotFound)?;
    entry?.read_to_end(&mut content)?;
    Ok(content)
}
