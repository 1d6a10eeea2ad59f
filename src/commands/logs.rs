//! `amber logs`: prints what a run has recorded.

use std::process::ExitCode;

use anyhow::Result;

use super::headless::{Recording, RunArgument, Signals, block_on, print_recording};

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
        Recording::Interactions
    };
    block_on(async {
        let mut signals = Signals::catch()?;
        tokio::select! {
            () = signals.next() => {}
            printed = print_recording(&run, recording, args.follow) => printed?,
        }
        Ok(ExitCode::SUCCESS)
    })
}
