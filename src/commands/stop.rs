//! `amber stop`: ends a run, or cleans up after one that died.
//!
//! It asks over the control socket and waits on the run's lock. No process is ever signalled.

use std::process::ExitCode;

use amber_control::Command;
use amber_engine::runtime::block_on;
use amber_engine::{ClientRequest, Connection, Liveness, RunFolder};
use amber_sites::supervisor::{remove_leftovers, remove_namespaces};
use anyhow::{Context, Result, ensure};

use super::headless::RunArgument;

#[derive(clap::Args)]
pub struct Args {
    /// Kill the programs at once, with no grace period
    #[arg(long)]
    force: bool,

    #[command(flatten)]
    run: RunArgument,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let run = args.run.find()?;
    ensure!(
        run.liveness() != Liveness::Stopped,
        "{} is already stopped",
        run.id()
    );
    block_on(async {
        if run.liveness() == Liveness::Alive {
            request_quit(&run, args.force).await?;
        }
        if run.liveness() == Liveness::Crashed {
            let sites = run.record().map(|record| record.sites).unwrap_or_default();
            let removed = remove_leftovers(&run.id(), run.root(), sites.into_values()).await;
            removed.map_err(anyhow::Error::msg)?;
            let tidied = run.remove_scratch().and_then(|()| run.mark_stopped());
            tidied.with_context(|| format!("cannot tidy {}", run.root().display()))?;
        } else {
            // Even a run that has ended in order may have failed to reach a cluster.
            let removed = remove_namespaces(run.root()).await;
            removed.map_err(anyhow::Error::msg)?;
        }
        Ok(ExitCode::SUCCESS)
    })
}

async fn request_quit(run: &RunFolder, force: bool) -> Result<()> {
    let departure = run.departure();
    match Connection::open(run, ClientRequest::default()).await {
        Ok((connection, _)) => {
            let _ = connection.commands.send(Command::Quit { force });
            connection.close().await;
        }
        Err(error) if run.liveness() == Liveness::Alive => return Err(error),
        Err(_) => {}
    }
    Ok(tokio::task::spawn_blocking(departure).await?)
}
