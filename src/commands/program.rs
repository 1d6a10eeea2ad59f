//! `amber restart`, `pause` and `resume`. Each returns once it has taken effect.

use std::process::ExitCode;

use amber_compiler::harmless;
use amber_control::{CommandError, PendingCommand, ProgramCommand};
use amber_engine::runtime::block_on;
use anyhow::Result;
use serde_json::Value;

use super::headless::{JsonFlag, Reason, RunChoice, Snapshot};

#[derive(clap::Args)]
pub struct Args {
    /// The component, such as /web
    pub moniker: String,

    #[command(flatten)]
    pub run: RunChoice,

    #[command(flatten)]
    pub json: JsonFlag,
}

pub fn run(args: Args, command: ProgramCommand) -> Result<ExitCode> {
    args.json.report(
        "amber.component",
        block_on(execute(&args.run, &args.moniker, command)),
    )
}

pub async fn execute(
    choice: &RunChoice,
    name: &str,
    command: ProgramCommand,
) -> Result<(Value, String)> {
    let (mut snapshot, mut connection) = Snapshot::of(&choice.find()?).await?;
    let moniker = snapshot.program(name)?.moniker.clone();
    let pending = PendingCommand::new(&snapshot.run, &moniker, command);
    let reply = match pending.request(&snapshot.run) {
        Ok(command) => {
            // If the run has gone, `advance` reports it.
            let _ = connection.commands.send(command);
            loop {
                let event = snapshot.advance(&mut connection).await?;
                if let Some(reply) = pending.reply(&event, &snapshot.run, &snapshot.tails) {
                    break reply;
                }
            }
        }
        Err(reply) => reply,
    };
    reply.map_err(|error| match error {
        CommandError::Removed => snapshot.unknown_program(&moniker),
        CommandError::NotRunning(state) => {
            Reason::NotRunning.because(format!("{moniker} is not running: {state}"))
        }
        CommandError::StartFailed(why) => Reason::StartFailed.because(why),
        CommandError::Refused(why) => Reason::CommandFailed.because(why),
    })?;
    let text = harmless(&format!("{moniker}: {}", snapshot.run.state(&moniker)));
    let data = snapshot.program_data(snapshot.program(&moniker)?);
    Ok((data, text + "\n"))
}
