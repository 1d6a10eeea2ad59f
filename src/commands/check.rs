//! `amber check`: validates a scenario.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use amber_compiler::{Compilation, Options};
use amber_engine::apply_overlays_of;
use amber_engine::errors::as_diagnostic;
use amber_engine::loader::{Loader, Target};
use anyhow::Result;
use serde_json::{Value, json};

use super::{console, settings};

#[derive(clap::Args)]
pub struct Args {
    /// A manifest's file or URL, a folder with scenario.json5 or root.json5, or a bundle
    manifest: PathBuf,
    #[command(flatten)]
    lints: Lints,
    /// Run the overlays too, and validate the scenario with their interposers
    #[arg(long)]
    apply_overlays: bool,
    /// Print the result as one JSON object on standard output
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
pub struct Lints {
    /// Treat a warning such as manifest::unused_slot as an error; `warnings` means all of them
    #[arg(short = 'D', long, value_name = "LINT")]
    pub deny: Vec<String>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let options = Options {
        deny: args.lints.deny,
        apply_overlays: args.apply_overlays,
        ..Options::default()
    };
    let (compilation, result) = examine(&args.manifest, &options);
    let ok = compilation.scenario.is_some();
    if args.json {
        // The exit status reports the result even if stdout was closed early.
        match console::print(format!("{result:#}\n")) {
            Err(error) if ok => return Err(error.into()),
            _ => {}
        }
    } else {
        console::report(&compilation.diagnostics);
    }
    Ok(if ok {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

/// Also gives the result as `--json` prints it.
pub fn examine(manifest: &Path, options: &Options) -> (Compilation, Value) {
    let (mut compilation, reason) = match Target::find(manifest) {
        Ok(target) => (
            Loader::new().compile(&target.without_ir(), options),
            "invalid_scenario",
        ),
        Err(error) => {
            let diagnostics = vec![as_diagnostic(&error)];
            (
                Compilation {
                    diagnostics,
                    ..Compilation::default()
                },
                "no_manifest",
            )
        }
    };
    if let Err(error) = apply_overlays_of(manifest, &mut compilation) {
        compilation.diagnostics.push(as_diagnostic(&error));
    }
    settings::check(manifest, &options.deny, &mut compilation);
    let ok = compilation.scenario.is_some();
    let result = json!({
        "schema": "amber.check",
        "version": 1,
        "ok": ok,
        "reason": (!ok).then_some(reason),
        "diagnostics": compilation.diagnostics,
        "pruned": compilation.pruned,
    });
    (compilation, result)
}
