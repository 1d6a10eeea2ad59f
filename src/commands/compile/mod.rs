//! `amber compile`: writes a scenario in the forms that other tools read.

mod staging;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use amber_compiler::{Options, Scenario};
use anyhow::{Result, bail};

use super::check::Lints;
use super::console;
use crate::loader::{Loader, Target};
use staging::Staging;

#[derive(clap::Args)]
pub struct Args {
    /// A manifest's file or URL, a folder with scenario.json5 or root.json5, a bundle, or Scenario IR
    manifest: PathBuf,
    /// Write Scenario IR
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the graph for Graphviz; `-` is standard output
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    /// Write each component's metadata as JSON; `-` is standard output
    #[arg(long, value_name = "FILE")]
    metadata: Option<PathBuf>,
    /// Write the manifests to a new folder that compiles offline
    #[arg(long, value_name = "DIR")]
    bundle: Option<PathBuf>,
    /// Keep dead code, and the components that only group others
    #[arg(long)]
    no_opt: bool,
    #[command(flatten)]
    lints: Lints,
}

pub fn run(args: Args) -> Result<ExitCode> {
    if [&args.output, &args.dot, &args.metadata, &args.bundle]
        .iter()
        .all(|path| path.is_none())
    {
        bail!(
            "nothing to write; give --output, --dot, --metadata or --bundle, or use `amber check`"
        );
    }
    let is_stdout = |path: &Path| path == Path::new("-");
    if args.dot == args.metadata && args.dot.as_deref().is_some_and(is_stdout) {
        bail!("--dot and --metadata cannot both be `-`; write one of them to a file");
    }
    let target = Target::find(&args.manifest)?;
    let options = Options {
        optimize: !args.no_opt,
        deny: args.lints.deny,
        bundle: args.bundle.is_some(),
        ..Options::default()
    };
    let compilation = Loader::new().compile(&target, &options);
    console::report(&compilation.diagnostics);
    let Some(scenario) = &compilation.scenario else {
        return Ok(ExitCode::FAILURE);
    };

    let mut staging = Staging::sparing(&compilation.files);
    if let Some(folder) = &args.bundle {
        staging.new_folder(folder, &compilation.bundle)?;
    }
    if let Some(path) = &args.output {
        staging.file(path, scenario.to_ir())?;
    }
    let mut printed = String::new();
    let views: [(_, fn(&Scenario) -> String); 2] = [
        (args.dot, Scenario::to_dot),
        (args.metadata, Scenario::to_metadata),
    ];
    for (path, view) in views {
        match path {
            Some(path) if is_stdout(&path) => printed = view(scenario),
            Some(path) => staging.file(&path, view(scenario))?,
            None => {}
        }
    }
    staging.commit()?;
    console::print(printed)?;
    Ok(ExitCode::SUCCESS)
}
