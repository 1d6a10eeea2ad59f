//! The connection to a container engine.
//!
//! Requests carry no API version, so each engine answers in its own. They use only what 1.41 has.

mod attachment;
mod discovery;

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use amber_sandbox::connect_unix;
use amber_supervisor::site::SiteError;
pub(super) use attachment::Attachment;
use bollard::errors::Error;
use bollard::query_parameters::{
    RemoveContainerOptions, RemoveVolumeOptions, WaitContainerOptions,
};
use bollard::{API_DEFAULT_VERSION, BollardRequest, Docker};
pub(super) use discovery::DockerEnvironment;
use futures_util::StreamExt;
use hyper::header::HeaderValue;
use tokio::time::{sleep, timeout};

const OLDEST_API: (u32, u32) = (1, 41);
/// Until the first byte of an answer. A busy engine takes its time over a large upload.
const REQUEST_SECONDS: u64 = 300;
/// For calls that a healthy engine answers at once.
pub(super) const QUICK_CALL_TIMEOUT: Duration = Duration::from_secs(20);
const ATTEMPTS: u32 = 40;
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(150);

/// Every request opens a connection of its own, so this outlasts a restart of the engine.
#[derive(Clone)]
pub(super) struct Engine {
    pub api: Docker,
    pub socket: PathBuf,
    pub version: String,
}

impl Engine {
    pub async fn find() -> Result<Self, SiteError> {
        let places = DockerEnvironment::of_this_process().places()?;
        let mut tried = Vec::new();
        for socket in &places.sockets {
            match Self::at(socket).await {
                Ok(engine) => return Ok(engine),
                Err(cause) => tried.push(format!("{} ({cause})", socket.display())),
            }
        }
        let remedy = match places.chosen_by {
            Some(setting) => format!("Start that engine, or change {setting}"),
            None => "Install or start Docker, or set DOCKER_HOST to its socket".to_owned(),
        };
        let tried = tried.join(", ");
        Err(SiteError::unavailable(format!(
            "no usable Docker engine; tried {tried}. {remedy}"
        )))
    }

    async fn at(socket: &Path) -> Result<Self, String> {
        connect_unix(socket).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => "not there".to_owned(),
            io::ErrorKind::ConnectionRefused => "not running".to_owned(),
            io::ErrorKind::PermissionDenied => "no permission; join the `docker` group".to_owned(),
            _ => error.to_string(),
        })?;
        let path = socket.to_string_lossy();
        let api = Docker::connect_with_unix(&path, REQUEST_SECONDS, API_DEFAULT_VERSION);
        let api = api.map_err(|error| cause(&error))?;
        let found = timeout(QUICK_CALL_TIMEOUT, api.version()).await;
        let found = (found.map_err(|_| "no answer")?).map_err(|error| cause(&error))?;
        let level = found.api_version.unwrap_or_default();
        if parse_level(&level).is_none_or(|level| level < OLDEST_API) {
            let (major, minor) = OLDEST_API;
            return Err(format!(
                "its API is {level}; upgrade to {major}.{minor} or newer"
            ));
        }
        let mut parts = found.components.iter().flatten();
        let is_podman = parts.any(|part| part.name.starts_with("Podman"));
        let maker = if is_podman { "Podman" } else { "Docker" };
        Ok(Self {
            api: api.with_request_modifier(with_url_safe_credentials),
            socket: socket.to_owned(),
            version: format!(
                "{maker} {} (API {level})",
                found.version.unwrap_or_default()
            ),
        })
    }

    /// The error "cannot `doing`", with its cause.
    pub fn error(&self, doing: &str, error: &Error) -> SiteError {
        let cause = cause(error);
        if !is_unreachable(error) {
            return format!("cannot {doing}: {cause}").into();
        }
        let socket = self.socket.display();
        SiteError::unavailable(format!(
            "cannot {doing}: Docker does not answer at {socket} ({cause})"
        ))
        .with_help("is it running?")
    }

    /// Returns only if the engine stops answering, as opposed to having much to do.
    pub async fn until_unresponsive(&self) {
        while timeout(QUICK_CALL_TIMEOUT, self.api.ping()).await.is_ok() {
            sleep(QUICK_CALL_TIMEOUT / 4).await;
        }
    }

    /// Waits for a container to end, or returns at once if it has.
    pub async fn exit_code(&self, container: &str) -> Result<i64, Error> {
        let mut reports = (self.api).wait_container(container, None::<WaitContainerOptions>);
        match reports.next().await {
            Some(Ok(report)) => Ok(report.status_code),
            Some(Err(Error::DockerContainerWaitError { code, .. })) => Ok(code),
            Some(Err(error)) => Err(error),
            None => Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()),
        }
    }

    /// Takes the volumes that its image made along, but no named one.
    pub async fn remove_container(&self, container: &str) -> Result<(), Error> {
        let options = RemoveContainerOptions {
            force: true,
            v: true,
            link: false,
        };
        let remove = || self.api.remove_container(container, Some(options.clone()));
        with_retries(remove).await.or_else(gone_already)
    }

    pub async fn remove_volume(&self, volume: &str) -> Result<(), Error> {
        let remove = || self.api.remove_volume(volume, None::<RemoveVolumeOptions>);
        with_retries(remove).await.or_else(gone_already)
    }
}

/// Tries again for a while after temporary failures. Another run may be removing the same thing,
/// and Podman can neither remove a container that is just stopping nor name its state to bollard.
pub(super) async fn with_retries<T, F>(call: impl Fn() -> F) -> Result<T, Error>
where
    F: Future<Output = Result<T, Error>>,
{
    for _ in 1..ATTEMPTS {
        match call().await {
            Err(Error::JsonDataError { .. }) => {}
            Err(error) if matches!(status(&error), Some(409 | 500)) => {}
            result => return result,
        }
        sleep(BETWEEN_ATTEMPTS).await;
    }
    call().await
}

fn gone_already(error: Error) -> Result<(), Error> {
    if is_not_found(&error) {
        Ok(())
    } else {
        Err(error)
    }
}

/// A filter for what has a label, given as `NAME` or `NAME=VALUE`.
pub(super) fn labelled(label: &str) -> HashMap<String, Vec<String>> {
    HashMap::from([("label".to_owned(), vec![label.to_owned()])])
}

fn status(error: &Error) -> Option<u16> {
    match error {
        Error::DockerResponseServerError { status_code, .. } => Some(*status_code),
        _ => None,
    }
}

pub(super) fn is_not_found(error: &Error) -> bool {
    status(error) == Some(404)
}

pub(super) fn is_unreachable(error: &Error) -> bool {
    matches!(
        error,
        Error::HyperLegacyError { .. }
            | Error::HyperResponseError { .. }
            | Error::IOError { .. }
            | Error::RequestTimeoutError
    )
}

/// The engine's message, or the OS error.
pub(super) fn cause(error: &Error) -> String {
    match error {
        Error::DockerResponseServerError { message, .. } => message.trim().to_owned(),
        Error::DockerStreamError { error } => error.trim().to_owned(),
        _ => {
            let first: &dyn std::error::Error = error;
            let chain = std::iter::successors(Some(first), |error| error.source());
            chain.last().unwrap_or(first).to_string()
        }
    }
}

fn parse_level(version: &str) -> Option<(u32, u32)> {
    let (major, minor) = version.split_once('.')?;
    Some((major.parse().ok()?, minor.parse().ok()?))
}

/// bollard uses the other base64 alphabet, and the engine ignores credentials that it cannot read.
fn with_url_safe_credentials(mut request: BollardRequest) -> BollardRequest {
    for name in ["x-registry-auth", "x-registry-config"] {
        if let Some(value) = request.headers_mut().get_mut(name)
            && let Ok(text) = value.to_str()
            && let Ok(safe) = HeaderValue::try_from(text.replace('+', "-").replace('/', "_"))
        {
            *value = safe;
        }
    }
    request
}
