//! `amber attach`: opens a run's exports and follows its traffic.

use std::process::ExitCode;

use amber_compiler::harmless;
use amber_engine::runtime::until_signalled;
use amber_engine::{ClientRequest, Connection, Lease, RunFolder};
use anyhow::Result;

use super::console::print;
use super::headless::{Recording, RunArgument, print_recording, require_alive};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    run: RunArgument,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let run = args.run.find()?;
    require_alive(&run)?;
    until_signalled(attach(&run)).map(|()| ExitCode::SUCCESS)
}

/// The exports stay open until this is dropped, or the run ends.
pub async fn attach(run: &RunFolder) -> Result<()> {
    let (follow, leases) = (false, vec![Lease::AllExports]);
    let (_connection, opened) = Connection::open(run, ClientRequest { follow, leases }).await?;
    let line = |name, protocol, url| format!("  {} [{protocol}]: {url}\n", harmless(name));
    let mut exports: String = opened
        .iter()
        .map(|e| line(&e.name, &e.protocol, &e.url))
        .collect();
    if opened.is_empty() {
        exports.push_str("  none declared\n");
    }
    let (id, root) = (run.id(), run.root().display());
    print(format!(
        "Run\n  id: {id}\n  root: {root}\nExports\n{exports}\nInteractions\n"
    ))?;
    Ok(print_recording(run, Recording::Interactions, true).await?)
}
