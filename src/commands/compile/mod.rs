//! `amber compile`: writes a scenario in the forms that other tools read.

mod staging;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use amber_compiler::{Diagnostic, Options, Scenario};
use amber_control::SiteKind;
use amber_engine::apply_overlays_of;
use amber_engine::loader::{Loader, Target};
use amber_plan::Placement;
use amber_plan::inputs::TextFile;
use amber_sites::outputs::{LINK_IMAGE_VARIABLE, Output, run_plan};
use anyhow::{Result, bail, ensure};

use super::check::Lints;
use super::{console, settings};
pub(super) use staging::Staging;

type View = fn(&Scenario) -> String;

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
    /// Write a folder that Docker Compose starts
    #[arg(long, visible_alias = "compose", value_name = "DIR")]
    docker_compose: Option<PathBuf>,
    /// Write a kustomization
    #[arg(long, visible_alias = "k8s", value_name = "DIR")]
    kubernetes: Option<PathBuf>,
    /// The name under which the cluster finds the image that --kubernetes has you build
    #[arg(long, value_name = "REF", env = LINK_IMAGE_VARIABLE)]
    link_image: Option<String>,
    /// Write a folder from which `amber run` starts direct programs
    #[arg(long, value_name = "DIR")]
    direct: Option<PathBuf>,
    /// Write a folder from which `amber run` starts VMs
    #[arg(long, value_name = "DIR")]
    vm: Option<PathBuf>,
    /// Write the scenario and its placement as one file, for `amber run`
    #[arg(long, value_name = "FILE")]
    run_plan: Option<PathBuf>,
    /// Say which site runs each program of --run-plan
    #[arg(long, value_name = "FILE")]
    placement: Option<PathBuf>,
    /// Keep dead code, and the components that only group others
    #[arg(long)]
    no_opt: bool,
    #[command(flatten)]
    lints: Lints,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let sites = args.site_outputs();
    let others = [
        &args.output,
        &args.dot,
        &args.metadata,
        &args.bundle,
        &args.run_plan,
    ];
    ensure!(
        sites.is_empty() || args.placement.is_none(),
        "--placement shapes only --run-plan; a site output has all its programs on one site"
    );
    ensure!(
        !sites.is_empty() || others.iter().any(|path| path.is_some()),
        "nothing to write; give an output such as --output or --docker-compose, or use `amber check`"
    );
    let is_stdout = |path: &Path| path == Path::new("-");
    if args.dot == args.metadata && args.dot.as_deref().is_some_and(is_stdout) {
        bail!("--dot and --metadata cannot both be `-`; write one of them to a file");
    }
    let target = Target::find(&args.manifest)?;
    let options = Options {
        optimize: !args.no_opt,
        deny: args.lints.deny.clone(),
        bundle: args.bundle.is_some(),
        ..Options::default()
    };
    let mut compilation = Loader::new().compile(&target, &options);
    apply_overlays_of(&args.manifest, &mut compilation)?;
    console::report(&compilation.diagnostics);
    let Some(scenario) = &compilation.scenario else {
        return Ok(ExitCode::FAILURE);
    };

    let mut report = Report {
        denied: &args.lints.deny,
        said: HashSet::new(),
    };
    let is_to_run = [&args.output, &args.bundle, &args.run_plan]
        .iter()
        .any(|path| path.is_some());
    if (is_to_run || !sites.is_empty())
        && !report.passes(settings::lost_by_compiling(&args.manifest, scenario))
    {
        return Ok(ExitCode::FAILURE);
    }

    let mut staging = Staging::sparing(&compilation.files);
    if let Some(folder) = &args.bundle {
        staging.new_folder(folder, &compilation.bundle)?;
    }
    for output in sites {
        let mut diagnostics = Vec::new();
        let folder = output.render(scenario, &mut diagnostics);
        match (report.passes(diagnostics), folder) {
            (true, Some(folder)) => staging.site_output(output.folder, folder)?,
            _ => return Ok(ExitCode::FAILURE),
        }
    }
    if let Some(path) = &args.run_plan {
        match args.run_plan_of(scenario, &mut report) {
            Some(text) => staging.file(path, text)?,
            None => return Ok(ExitCode::FAILURE),
        }
    }
    if let Some(path) = &args.output {
        staging.file(path, scenario.to_ir())?;
    }
    let mut printed = String::new();
    let views: [(_, View); 2] = [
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
    // Exiting frees a large scenario at once, where dropping would visit each of its parts.
    std::mem::forget(compilation);
    Ok(ExitCode::SUCCESS)
}

/// Reports each diagnostic once, even if several outputs raise it.
struct Report<'a> {
    denied: &'a [String],
    said: HashSet<Diagnostic>,
}

impl Report<'_> {
    /// Returns true if no diagnostic is an error.
    fn passes(&mut self, mut diagnostics: Vec<Diagnostic>) -> bool {
        settings::deny(self.denied, &mut diagnostics);
        let passes = !diagnostics.iter().any(Diagnostic::is_error);
        diagnostics.retain(|diagnostic| self.said.insert(diagnostic.clone()));
        console::report(&diagnostics);
        passes
    }
}

impl Args {
    fn site_outputs(&self) -> Vec<Output<'_>> {
        let link_image = self.link_image.as_deref().filter(|name| !name.is_empty());
        let folders = [
            (SiteKind::Compose, &self.docker_compose),
            (SiteKind::Kubernetes, &self.kubernetes),
            (SiteKind::Direct, &self.direct),
            (SiteKind::Vm, &self.vm),
        ];
        let outputs = folders.into_iter().filter_map(|(site, folder)| {
            let folder = folder.as_deref()?;
            Some(Output {
                site,
                folder,
                link_image,
            })
        });
        outputs.collect()
    }

    fn run_plan_of(&self, scenario: &Scenario, report: &mut Report) -> Option<String> {
        let mut diagnostics = Vec::new();
        let file = self.placement.clone().map(TextFile::new);
        let placement = file.map(|file| Placement::read(&file, &mut diagnostics));
        let text = if diagnostics.iter().any(Diagnostic::is_error) {
            None
        } else {
            run_plan(scenario, &placement.unwrap_or_default(), &mut diagnostics)
        };
        report.passes(diagnostics).then_some(text)?
    }
}
