//! The shim's image: this binary and the libraries that it has loaded, and nothing else.
//!
//! The same files always give the same image, so runs that load it at once end up with one.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use amber_sandbox::OwnBinary;
use bollard::errors::Error;
use bollard::query_parameters::{ImportImageOptions, ListImagesOptions, RemoveImageOptions};
use futures_util::TryStreamExt;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use super::{IMAGE_LABEL, contents, look_up, off_thread};
use crate::companion::OwnImage;
use crate::compose::engine::{Engine, labelled};

const REPOSITORY: &str = "amber-companion";
const LAYER: &str = "layer.tar";
const CONFIG: &str = "config.json";

pub(in crate::compose) struct ShimImage {
    pub name: String,
    binary: Arc<OwnImage>,
    layer_digest: String,
}

impl ShimImage {
    pub async fn identify() -> io::Result<Self> {
        off_thread(|| {
            let binary = OwnImage::find()?;
            let layer_digest = format!("{:x}", binary.write_layer(Sha256::new())?.finalize());
            Ok(Self {
                name: format!("{REPOSITORY}:{}", &layer_digest[..16]),
                binary: binary.into(),
                layer_digest,
            })
        })
        .await
    }

    /// Does nothing if the engine has the image.
    pub async fn load(&self, engine: &Engine, scratch: &Path) -> Result<(), Error> {
        // Runs of one binary take turns, so that only the first of them does the work.
        let _turn = off_thread(|| {
            let executable = OwnBinary::find()?.executable;
            // Without the lock, the work is merely done twice.
            let _ = executable.lock();
            Ok(executable)
        })
        .await?;
        if look_up(engine, &self.name).await?.is_some() {
            return Ok(());
        }
        let manifest = json!([{ "Config": CONFIG, "RepoTags": [self.name], "Layers": [LAYER] }]);
        let documents = [("manifest.json", manifest), (CONFIG, self.config())];
        let (binary, scratch) = (self.binary.clone(), scratch.to_owned());
        let archive = off_thread(move || write_archive(&binary, &documents, &scratch)).await?;
        let body = bollard::body_try_stream(contents(archive)?);
        let reports = (engine.api).import_image(ImportImageOptions::default(), body, None);
        reports.try_for_each(|_| async { Ok(()) }).await?;
        if let Err(error) = self.remove_others(engine).await {
            tracing::info!("earlier companion images stay: {error}");
        }
        Ok(())
    }

    fn config(&self) -> Value {
        let architecture = match std::env::consts::ARCH {
            "x86_64" => "amd64",
            "aarch64" => "arm64",
            other => other,
        };
        json!({
            "architecture": architecture,
            "os": "linux",
            "created": "1970-01-01T00:00:00Z",
            "config": {
                "Entrypoint": [OwnImage::entrypoint()],
                "Env": [format!("LD_LIBRARY_PATH={}", self.binary.library_path())],
                "Labels": { IMAGE_LABEL: REPOSITORY },
            },
            "rootfs": { "type": "layers", "diff_ids": [format!("sha256:{}", self.layer_digest)] },
        })
    }

    /// The images of other builds of amber. The engine keeps any that a container uses.
    async fn remove_others(&self, engine: &Engine) -> Result<(), Error> {
        let options = ListImagesOptions {
            filters: Some(labelled(&format!("{IMAGE_LABEL}={REPOSITORY}"))),
            ..ListImagesOptions::default()
        };
        let images = engine.api.list_images(Some(options)).await?;
        for tag in images.iter().flat_map(|image| &image.repo_tags) {
            let name = tag.strip_prefix("localhost/").unwrap_or(tag);
            if name != self.name && name.starts_with(&format!("{REPOSITORY}:")) {
                let unforced = None::<RemoveImageOptions>;
                let _ = engine.api.remove_image(tag, unforced, None).await;
            }
        }
        Ok(())
    }
}

/// In the format of `docker save`.
fn write_archive(
    binary: &OwnImage,
    documents: &[(&str, Value)],
    scratch: &Path,
) -> io::Result<File> {
    let layer = binary.write_layer(tempfile::tempfile_in(scratch)?)?;
    let mut archive = tar::Builder::new(tempfile::tempfile_in(scratch)?);
    OwnImage::append_file(&mut archive, LAYER.as_ref(), &layer)?;
    for (name, document) in documents {
        let text = document.to_string();
        OwnImage::append(
            &mut archive,
            name.as_ref(),
            text.len() as u64,
            text.as_bytes(),
        )?;
    }
    archive.into_inner()
}
