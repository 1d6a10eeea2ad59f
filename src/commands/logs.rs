//! `amber logs`: prints what a run has recorded.

use std::io::{IsTerminal, stderr};
use std::process::ExitCode;

use amber_engine::runtime::until_signalled;
use amber_sites::traffic::Interactions;
use anyhow::Result;

use super::headless::{Recording, RunArgument, print_recording, print_status};

const NO_CALLS: &str = "no call has been recorded here; --stdio prints the programs' own output";

#[derive(clap::Args)]
pub struct Args {
    /// Keep printing until the run ends
    #[arg(short, long)]
    follow: bool,

    /// Print the programs' own output instead of the calls between them
    #[arg(long)]
    stdio: bool,

    #[command(flatten)]
    run: RunArgument,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let run = args.run.find()?;
    let recording = if args.stdio {
        Recording::Stdio
    } else {
        if stderr().is_terminal() && Interactions::open(run.root()).read()?.is_empty() {
            print_status(NO_CALLS);
        }
        Recording::Interactions
    };
    until_signalled(async { Ok(print_recording(&run, recording, args.follow).await?) })?;
    Ok(ExitCode::SUCCESS)
}
