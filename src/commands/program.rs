//! `amber restart`, `pause` and `resume`. Each returns once it has taken effect.

use std::process::ExitCode;

use amber_compiler::harmless;
use amber_control::{Command, Event, ProgramCommand, Severity, State, Status};
use amber_engine::Connection;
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
        block_on(carry_out(&args.run, &args.moniker, command)),
    )
}

pub async fn carry_out(
    choice: &RunChoice,
    name: &str,
    command: ProgramCommand,
) -> Result<(Value, String)> {
    let (mut snapshot, mut connection) = Snapshot::of(&choice.find()?).await?;
    let moniker = snapshot.program(name)?.moniker.clone();
    let mut pending = PendingCommand {
        before: snapshot.run.status(&moniker).clone(),
        moniker: &moniker,
        snapshot: &mut snapshot,
        connection: &mut connection,
    };
    match command {
        ProgramCommand::Restart => pending.restart().await?,
        command => pending.set_paused(command).await?,
    }
    let text = harmless(&format!(
        "{moniker}: {}",
        snapshot.run.status(&moniker).state
    ));
    Ok((
        snapshot.program_data(snapshot.program(&moniker)?),
        text + "\n",
    ))
}

struct PendingCommand<'a> {
    moniker: &'a str,
    before: Status,
    snapshot: &'a mut Snapshot,
    connection: &'a mut Connection,
}

impl PendingCommand<'_> {
    async fn restart(&mut self) -> Result<()> {
        self.send(ProgramCommand::Restart);
        loop {
            let trouble = self.next_news(Severity::Error).await?;
            let status = self.snapshot.run.status(self.moniker);
            let is_new = status.started != self.before.started;
            match (trouble, &status.state) {
                // The old instance serves on, as it does after a failed build.
                (Some(text), State::Running | State::Paused) if !is_new => {
                    return Err(Reason::StartFailed.because(text).into());
                }
                (None, State::Failed { .. } | State::Exited { .. }) => {
                    let failure = self
                        .snapshot
                        .run
                        .start_failure(self.moniker, &self.snapshot.tails);
                    return failure
                        .map_or(Ok(()), |why| Err(Reason::StartFailed.because(why).into()));
                }
                (None, State::Running | State::Paused) if is_new => return Ok(()),
                (None, State::Stopped) => return Err(self.not_running()),
                _ => {}
            }
        }
    }

    async fn set_paused(&mut self, command: ProgramCommand) -> Result<()> {
        let wants_paused = command == ProgramCommand::Pause;
        let mut unsent = Some(command);
        loop {
            let status = self.snapshot.run.status(self.moniker);
            if status.started.is_none() || status.state == State::Stopping {
                return Err(self.not_running());
            }
            if (status.state == State::Paused) == wants_paused {
                return Ok(());
            }
            unsent
                .take()
                .into_iter()
                .for_each(|command| self.send(command));
            if let Some(text) = self.next_news(Severity::Warning).await? {
                return Err(Reason::CommandFailed.because(text).into());
            }
        }
    }

    /// Waits for the program's status to change, or for a notice of `severity` about it.
    async fn next_news(&mut self, severity: Severity) -> Result<Option<String>> {
        let prefix = format!("{} ", self.moniker);
        loop {
            match self.snapshot.advance(self.connection).await? {
                Event::Status { moniker, .. } if moniker == self.moniker => return Ok(None),
                Event::Notice(n) if n.severity == severity && n.text.starts_with(&prefix) => {
                    return Ok(Some(n.text));
                }
                Event::Topology(_) => drop(self.snapshot.program(self.moniker)?),
                _ => {}
            }
        }
    }

    fn send(&self, command: ProgramCommand) {
        let moniker = self.moniker.to_owned();
        // A run that has gone shows in its events.
        let _ = (self.connection.commands).send(Command::Program { moniker, command });
    }

    fn not_running(&self) -> anyhow::Error {
        let (moniker, state) = (self.moniker, &self.snapshot.run.status(self.moniker).state);
        Reason::NotRunning
            .because(format!("{moniker} is not running: {state}"))
            .into()
    }
}
