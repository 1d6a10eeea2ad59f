//! `amber link-image`: writes what it takes to build the image that pods on a Kubernetes site need.

use std::path::PathBuf;
use std::process::ExitCode;

use amber_engine::errors::as_error;
use amber_sites::outputs::link_image_context;
use anyhow::Result;
use clap::ValueHint;

use super::compile::Staging;

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write, for `docker build -t REF DIR`
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let context = link_image_context(&args.folder).map_err(as_error)?;
    let mut staging = Staging::sparing(&Default::default());
    staging.site_output(&args.folder, context)?;
    staging.commit().map(|()| ExitCode::SUCCESS)
}
