use std::collections::BTreeMap;

use amber_supervisor::site::{Console, SiteError};
use bollard::errors::Error;
use bollard::models::CreateImageInfo;
use bollard::query_parameters::CreateImageOptions;
use futures_util::TryStreamExt;

use super::credentials::Credentials;
use super::reference::{DEFAULT_REGISTRY, Reference};
use super::{Image, look_up};
use crate::compose::engine::{Engine, cause};

const MEGABYTE: i64 = 1_000_000;
/// How registries say that an image is private, or not there at all.
const REFUSALS: [&str; 5] = ["denied", "unauthorized", "auth", "not found", "unknown"];

pub(in crate::compose) async fn pull_if_missing(
    engine: &Engine,
    name: &str,
    console: &Console,
) -> Result<Image, SiteError> {
    let reference = Reference::parse(name)?;
    let unusable = |error| engine.error(&format!("use the image {name}"), &error);
    if let Some(image) = look_up(engine, name).await.map_err(unusable)? {
        return Ok(image);
    }
    console.mark(&format!("pulling {name}"));
    console.set_step(Some("pulling".to_owned()));
    if let Err(error) = pull(engine, &reference, console).await {
        let cause = engine.error(&format!("pull {name}"), &error);
        let message = cause.to_string() + &remedy(&reference, &error);
        return Err(SiteError {
            message,
            help: None,
            ..cause
        });
    }
    console.mark(&format!("pulled {name}"));
    let image = look_up(engine, name).await.map_err(unusable)?;
    image.ok_or_else(|| {
        SiteError::unavailable(format!("the pull of {name} ended early")).with_help("try again")
    })
}

async fn pull(engine: &Engine, reference: &Reference<'_>, console: &Console) -> Result<(), Error> {
    let credentials = Credentials::of_user(console);
    let credentials = credentials.for_registry(reference.registry()).await;
    let options = CreateImageOptions {
        from_image: Some(reference.repository.to_owned()),
        tag: Some(reference.version.to_owned()),
        ..CreateImageOptions::default()
    };
    let mut reports = engine.api.create_image(Some(options), None, credentials);
    let mut progress = Progress::default();
    while let Some(report) = reports.try_next().await? {
        progress.note(report);
        console.set_step(Some(progress.summary()));
    }
    Ok(())
}

fn remedy(reference: &Reference, error: &Error) -> String {
    let cause = cause(error).to_lowercase();
    if !REFUSALS.iter().any(|word| cause.contains(word)) {
        return String::new();
    }
    let login = format!(
        "docker login {}",
        reference.registry().replace(DEFAULT_REGISTRY, "")
    );
    format!(
        ". Check the name; if the image is private, run `{}`",
        login.trim()
    )
}

/// Each layer's bytes so far, and in all. The engine gives a layer's size once it starts on it.
#[derive(Default)]
struct Progress(BTreeMap<String, (i64, i64)>);

impl Progress {
    fn note(&mut self, report: CreateImageInfo) {
        let (Some(layer), Some(status)) = (report.id, report.status) else {
            return;
        };
        let detail = report.progress_detail.unwrap_or_default();
        match (status.as_str(), detail.current, detail.total) {
            ("Downloading", Some(done), Some(all @ 1..)) => drop(self.0.insert(layer, (done, all))),
            ("Download complete", ..) => drop(self.0.entry(layer).and_modify(|l| l.0 = l.1)),
            _ => {}
        }
    }

    fn summary(&self) -> String {
        let add = |sum: (i64, i64), l: &(i64, i64)| {
            (sum.0.saturating_add(l.0), sum.1.saturating_add(l.1))
        };
        match self.0.values().fold((0, 0), add) {
            (_, 0) => "pulling".to_owned(),
            (done, all) if done >= all => "unpacking".to_owned(),
            (done, all) => {
                let percent = done.saturating_mul(100) / all;
                format!("pulling {percent}% of {} MB", (all / MEGABYTE).max(1))
            }
        }
    }
}
