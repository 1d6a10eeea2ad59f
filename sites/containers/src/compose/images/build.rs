//! Builds a program's image from a folder.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use amber_control::lock;
use amber_plan::{Build, FileSet, Program, short_digest};
use amber_supervisor::site::{Console, SiteError};
use bollard::errors::Error;
use bollard::query_parameters::{BuildImageOptions, PruneImagesOptions};
use bytes::Bytes;
use futures_util::{StreamExt, future};

use super::credentials::Credentials;
use super::{IMAGE_LABEL, Image, contents, look_up, off_thread};
use crate::compose::engine::{Engine, labelled};

/// The tag is amber's own, so that a build never replaces an image of the user's.
const REPOSITORY: &str = "amber-build";
const NO_BUILDKIT: &str = "amber uses the classic builder; for this Dockerfile, build the \
    image yourself and leave `build` out";

/// What an image was built from.
type Origin = (Build, BTreeMap<PathBuf, u64>);

/// The builds of one run.
pub(in crate::compose) struct Builds {
    scratch: PathBuf,
    /// By image, and unknown while a build is under way.
    origins: Mutex<BTreeMap<String, Option<Origin>>>,
}

impl Builds {
    pub fn new(scratch: &Path) -> Self {
        Self {
            scratch: scratch.to_owned(),
            origins: Mutex::default(),
        }
    }

    /// `hidden` files stay out of the image, as they stay out of a sandbox.
    pub async fn up_to_date(
        &self,
        engine: &Engine,
        program: &Program,
        build: &Build,
        hidden: &[PathBuf],
        console: &Console,
    ) -> Result<Image, SiteError> {
        let owner = short_digest(&build.context.to_string_lossy(), &program.moniker);
        let name = format!("{REPOSITORY}:{owner}");
        let origin = Some((build.clone(), program.sources.clone()));
        let failed = |error| engine.error("build the image", &error);
        let last = lock(&self.origins).insert(name.clone(), None).flatten();
        let mut image = None;
        if last == origin {
            image = look_up(engine, &name).await.map_err(failed)?;
        }
        if image.is_none() {
            console.set_step(Some("building".to_owned()));
            console.mark(&format!("building {}", build.context.display()));
            let context = pack(build, hidden, &self.scratch).await?;
            remove_superseded(engine, &name).await;
            let built = run_build(engine, &name, build, context, console).await;
            built.map_err(|error| with_remedy(failed(error)))?;
            image = look_up(engine, &name).await.map_err(failed)?;
        }
        lock(&self.origins).insert(name, origin);
        image.ok_or_else(|| {
            SiteError::unavailable("the build ended without an image").with_help("try again")
        })
    }

    /// Keeps each program's newest image, from which the next run's build starts.
    pub async fn remove_old_images(&self, engine: &Engine) {
        let names = std::mem::take(&mut *lock(&self.origins));
        for name in names.keys() {
            remove_superseded(engine, name).await;
        }
    }
}

fn with_remedy(error: SiteError) -> SiteError {
    if error.message.contains("BuildKit") {
        SiteError::program(error.message).with_help(NO_BUILDKIT)
    } else {
        error
    }
}

async fn run_build(
    engine: &Engine,
    name: &str,
    build: &Build,
    context: File,
    console: &Console,
) -> Result<(), Error> {
    let options = BuildImageOptions {
        dockerfile: build.dockerfile.clone(),
        t: Some(name.to_owned()),
        labels: Some([(IMAGE_LABEL.to_owned(), name.to_owned())].into()),
        forcerm: true,
        ..BuildImageOptions::default()
    };
    let credentials = Credentials::of_user(console).all().await;
    let body = bollard::body_try_stream(contents(context)?);
    let reports = (engine.api).build_image(options, Some(credentials), Some(body));
    let mut outcome = Ok(());
    let reports = reports.scan((), |(), report| {
        future::ready(report.map_err(|error| outcome = Err(error)).ok())
    });
    let output = reports.filter_map(|report| {
        let is_progress = report.progress_detail.is_some();
        let status = report.status.filter(|_| !is_progress).map(|s| s + "\n");
        let text = report.stream.or(status);
        if let Some(step) = text.as_ref().and_then(|text| step_of(text)) {
            console.set_step(Some(format!("building {step}")));
        }
        future::ready(text.map(Bytes::from))
    });
    console.relay(output).await;
    outcome
}

/// "2/5", of "Step 2/5 : RUN make".
fn step_of(line: &str) -> Option<&str> {
    let (step, _) = line.strip_prefix("Step ")?.split_once(" : ")?;
    (step.chars().all(|c| c.is_ascii_digit() || c == '/')).then_some(step)
}

async fn pack(build: &Build, hidden: &[PathBuf], scratch: &Path) -> Result<File, SiteError> {
    let dockerfile = build.context.join(&build.dockerfile);
    if !dockerfile.is_file() {
        let dockerfile = dockerfile.display();
        return Err(SiteError::program(format!("there is no {dockerfile}"))
            .with_help("check `build` in workbench.json5"));
    }
    let (build, hidden, scratch) = (build.clone(), hidden.to_vec(), scratch.to_owned());
    let packed = off_thread(move || archive(&build, &hidden, &scratch)).await;
    Ok(packed.map_err(|error| format!("cannot pack the build context: {error}"))?)
}

fn archive(build: &Build, hidden: &[PathBuf], scratch: &Path) -> io::Result<File> {
    let set = FileSet::context(build);
    let listing = set.list(hidden);
    let mut archive = tar::Builder::new(BufWriter::new(tempfile::tempfile_in(scratch)?));
    archive.follow_symlinks(false);
    archive.sparse(false);
    let folders = listing.folders.iter().filter(|path| set.contains(path));
    // The ignore file is always sent, since the engine reads it to decide on the Dockerfile.
    let rules = Some(build.ignore_file()).filter(|file| !listing.files.contains(file));
    for path in folders.chain(&listing.files).chain(&rules) {
        let name = path.strip_prefix(&build.context).unwrap_or(path);
        if name.as_os_str().is_empty() {
            continue;
        }
        match archive.append_path_with_name(path, name) {
            // No such rules, or an editor's draft that is gone again.
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            result => result.map_err(|e| io::Error::other(format!("{}: {e}", path.display())))?,
        }
    }
    Ok(archive.into_inner()?.into_inner()?)
}

/// An image that a container still uses stays until the next time.
async fn remove_superseded(engine: &Engine, name: &str) {
    let mut filters = labelled(&format!("{IMAGE_LABEL}={name}"));
    filters.insert("dangling".to_owned(), vec!["true".to_owned()]);
    let options = PruneImagesOptions {
        filters: Some(filters),
    };
    if let Err(error) = engine.api.prune_images(Some(options)).await {
        tracing::info!("earlier builds of {name} stay: {error}");
    }
}
