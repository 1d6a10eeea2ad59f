//! `amber run`: starts a scenario without a screen.

mod answer;
pub mod detached;
mod emit;
mod output;
mod prompt;
mod startup;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use amber_compiler::{Compilation, Scenario};
use amber_control::{Command, MissingInput, SiteKind};
use amber_engine::loader::{Loader, SiteOutput};
use amber_engine::runtime::{Signals, block_on};
use amber_engine::{Mode, Project, Revision, Run, RunFlags, Settings, apply_overlays};
use amber_sites::traffic::Observability;
use anyhow::{Result, bail, ensure};
use clap::ValueHint;

use super::attach::attach;
use crate::commands::console::report;
use crate::commands::headless::print_status;

const CANCELLED: u8 = 130;

#[derive(clap::Args)]
pub struct Args {
    /// A manifest, its folder or URL, a bundle, Scenario IR, a run plan, or a direct or VM output
    #[arg(value_hint = ValueHint::AnyPath)]
    target: String,

    #[command(flatten)]
    flags: RunFlags,

    /// Start in the background, as is the default when not on a terminal
    #[arg(long)]
    detach: bool,

    /// Keep storage under this name from one run to the next
    #[arg(long, value_name = "NAME")]
    persist: Option<String>,

    /// Record calls locally, not at all, or at a collector: local, off or an OTLP/HTTP URL
    #[arg(long, value_name = "MODE", default_value = "local")]
    observability: String,

    /// Write a template of the inputs and exit; - is stdout
    #[arg(long, value_name = "FILE")]
    emit_env_file: Option<PathBuf>,

    /// Unlock --dry-run
    #[arg(short = 'Z', value_name = "FLAG", value_parser = ["unstable-options"])]
    unstable: Vec<String>,

    /// Start nothing, and write what would be launched
    #[arg(long)]
    dry_run: bool,

    /// Where --dry-run writes
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    emit_launch_bundle: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.check()?;
    let observability: Observability = (args.observability.parse())
        .map_err(|cause| anyhow::anyhow!("--observability: {cause}"))?;
    refuse_outputs(&args.target)?;
    let mut project = Project::new(&args.target, &args.flags)?;
    let is_output = project.output_storage.is_some();
    ensure!(
        !is_output || !(args.detach || args.dry_run || args.persist.is_some()),
        "a direct or VM output runs in the foreground and keeps its storage, so it takes no \
         --detach, --dry-run or --persist"
    );
    let loader = Arc::new(Loader::new());
    if let Some(file) = &args.emit_env_file {
        return emit::env_file(&project, &loader, file);
    }
    let mut compilation = project.compile(&loader);
    let is_interactive = io::stdin().is_terminal() && io::stdout().is_terminal();
    if let Some(overlays) = compilation.overlays.as_ref().filter(|_| is_interactive) {
        let asking = async {
            ask(
                &overlays.helpers,
                &mut project,
                false,
                &mut Signals::catch()?,
            )
            .await
        };
        if !block_on(asking)? {
            return Ok(ExitCode::from(CANCELLED));
        }
    }
    apply_overlays(&project, &mut compilation)?;
    let revision = project.revise(compilation.clone());
    report(&revision.diagnostics);
    let Some(planned) = &revision.planned else {
        return Ok(ExitCode::FAILURE);
    };
    ensure!(!planned.plan.programs.is_empty(), "there is nothing to run");
    if let Some(folder) = &args.emit_launch_bundle {
        return emit::launch_bundle(planned, &revision.missing, folder);
    }
    block_on(async {
        let mut signals = Signals::catch()?;
        if is_interactive && !is_output {
            let offers_optional =
                args.flags.env_files.is_empty() && args.flags.config_files.is_empty();
            if !ask(
                &planned.scenario,
                &mut project,
                offers_optional,
                &mut signals,
            )
            .await?
            {
                return Ok(ExitCode::from(CANCELLED));
            }
        }
        if project.sources.answers.is_empty() {
            require_launchable(&revision)?
        } else {
            require_launchable(&project.revise(compilation.clone()))?
        }
        let settings = Settings {
            project,
            mode: Mode::Headless,
            persist: args.persist.clone(),
            autostart: true,
            observability,
            keeps_folder: args.flags.storage.storage_root.is_some(),
            foreground: None,
        };
        if is_output {
            output::run(settings, loader, compilation, &mut signals).await
        } else if is_interactive && !args.detach {
            in_foreground(settings, loader, compilation, &mut signals).await
        } else {
            detached::launch(settings, compilation, &mut signals).await
        }
    })
}

/// Adds the answers for missing inputs to the project. Returns false if the user cancelled.
async fn ask(
    scenario: &Scenario,
    project: &mut Project,
    offers_optional: bool,
    signals: &mut Signals,
) -> Result<bool> {
    let answers = tokio::select! {
        answers = prompt::ask(scenario, &project.sources, offers_optional) => answers?,
        () = signals.next() => None,
    };
    let is_answered = answers.is_some();
    project.sources.answers.extend(answers.unwrap_or_default());
    Ok(is_answered)
}

impl Args {
    fn check(&self) -> Result<()> {
        let modes = [self.detach, self.dry_run, self.emit_env_file.is_some()];
        ensure!(
            modes.into_iter().filter(|is_set| *is_set).count() <= 1,
            "--detach, --dry-run and --emit-env-file exclude each other"
        );
        ensure!(
            self.dry_run == self.emit_launch_bundle.is_some(),
            "--dry-run and --emit-launch-bundle DIR need each other"
        );
        ensure!(
            !self.dry_run || !self.unstable.is_empty(),
            "--dry-run is unstable; add `-Z unstable-options`"
        );
        Ok(())
    }
}

fn refuse_outputs(target: &str) -> Result<()> {
    let Some(output) = SiteOutput::at(target).filter(|output| !output.is_also_a_project()) else {
        return Ok(());
    };
    let remedy = match output.site {
        SiteKind::Compose => "start it with `docker compose up -d` in its folder",
        SiteKind::Kubernetes => "start it with `kubectl apply -k .` in its folder",
        SiteKind::Direct | SiteKind::Vm => return Ok(()),
    };
    bail!("{target} is a {} output; {remedy}", output.site)
}

/// Unlike the workbench, a headless run is all or nothing.
fn require_launchable(revision: &Revision) -> Result<()> {
    if !revision.missing.is_empty() {
        let inputs: String = revision.missing.iter().map(described).collect();
        bail!(
            "required inputs are missing\nset these in .env, an --env-file or the environment:\
             {inputs}\n--emit-env-file writes a template"
        );
    }
    let Some(planned) = &revision.planned else {
        report(&revision.diagnostics);
        bail!("the inputs are not valid");
    };
    let causes = planned
        .plan
        .programs
        .iter()
        .filter_map(|(moniker, program)| {
            Some(format!(
                "{moniker} cannot start: {}",
                program.workload.as_ref().err()?
            ))
        });
    let causes: Vec<String> = causes.collect();
    ensure!(causes.is_empty(), causes.join("\n"));
    Ok(())
}

fn described(input: &MissingInput) -> String {
    let hint = input.hint.iter().map(|hint| format!("\n    {hint}"));
    let line = format!("\n  {} ({}): {}", input.variable, input.name, input.expects);
    hint.fold(line, |line, hint| line + &hint)
}

async fn in_foreground(
    settings: Settings,
    loader: Arc<Loader>,
    compilation: Compilation,
    signals: &mut Signals,
) -> Result<ExitCode> {
    let run = Run::start(settings, loader, Some(compilation))?;
    let folder = run.folder.clone();
    let session = async {
        let connection = startup::wait(&folder).await?;
        tokio::select! {
            attached = attach(&folder) => attached,
            () = startup::relay_notices(connection) => Ok(()),
        }
    };
    let outcome = tokio::select! {
        outcome = session => outcome,
        () = signals.next() => {
            print_status("\nstopping; press Ctrl-C again to force");
            Ok(())
        }
    };
    stop(run, signals).await;
    outcome.map(|()| ExitCode::SUCCESS)
}

/// A signal cuts the grace period short.
async fn stop(run: Run, signals: &mut Signals) {
    let commands = run.handle.commands.clone();
    let mut stopping = std::pin::pin!(run.stop());
    loop {
        tokio::select! {
            _ = &mut stopping => return,
            () = signals.next() => drop(commands.send(Command::Quit { force: true })),
        }
    }
}
