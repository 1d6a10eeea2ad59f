//! Gets images into the engine: the user's by a pull or a build, and the shim's.

mod build;
mod credentials;
mod pull;
mod reference;
mod shim;

use std::fs::File;
use std::io::{self, Seek};

use bollard::errors::Error;
use bytes::Bytes;
use futures_util::Stream;
use tokio_util::io::ReaderStream;

use super::engine::{Engine, is_not_found};
use super::launcher::PRELOAD;
pub(super) use build::Builds;
pub(super) use pull::pull_if_missing;
pub(super) use shim::ShimImage;

/// Containers inherit an image's labels, so this is never taken as a sign that one is ours.
const IMAGE_LABEL: &str = "amber.image";
const UPLOAD_CHUNK: usize = 256 << 10;

/// An image that the engine has.
#[derive(Clone)]
pub(super) struct Image {
    pub name: String,
    pub entrypoint: Vec<String>,
    pub stop_signal: Option<String>,
    /// Its `LD_PRELOAD`.
    pub preload: Option<String>,
}

async fn look_up(engine: &Engine, name: &str) -> Result<Option<Image>, Error> {
    let found = match engine.api.inspect_image(name).await {
        Err(error) if is_not_found(&error) => return Ok(None),
        found => found?,
    };
    let config = found.config.unwrap_or_default();
    let preload = |entry: &String| Some(entry.strip_prefix(PRELOAD)?.strip_prefix('=')?.into());
    Ok(Some(Image {
        name: name.to_owned(),
        entrypoint: config.entrypoint.unwrap_or_default(),
        stop_signal: config.stop_signal.filter(|signal| !signal.is_empty()),
        preload: config.env.iter().flatten().find_map(preload),
    }))
}

fn contents(mut file: File) -> io::Result<impl Stream<Item = io::Result<Bytes>>> {
    file.rewind()?;
    let file = tokio::fs::File::from_std(file);
    Ok(ReaderStream::with_capacity(file, UPLOAD_CHUNK))
}

async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}
