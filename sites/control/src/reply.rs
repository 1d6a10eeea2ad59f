//! The reply to a restart, pause or resume.
//!
//! It follows from the program's statuses and from [`Notice::failed_command`], so the protocol
//! needs no message that an earlier release would reject.

use std::time::SystemTime;

use crate::output::Tails;
use crate::{Command, Event, Notice, ProgramCommand, RunState, State};

pub type Reply = Result<(), CommandError>;

#[derive(Clone, Debug, PartialEq)]
pub enum CommandError {
    /// A save took the program out of the plan.
    Removed,
    NotRunning(State),
    StartFailed(String),
    /// Its site could not pause or resume it.
    Refused(String),
}

/// A command that has not taken effect yet.
pub struct PendingCommand {
    moniker: String,
    command: ProgramCommand,
    /// The launch time of the instance that the command found.
    started: Option<SystemTime>,
}

impl PendingCommand {
    /// `command` is `Restart`, `Pause` or `Resume`.
    pub fn new(run: &RunState, moniker: &str, command: ProgramCommand) -> Self {
        Self {
            moniker: moniker.to_owned(),
            command,
            started: run.status(moniker).started,
        }
    }

    /// What to send, or the reply if the program's state already decides it.
    pub fn request(&self, run: &RunState) -> Result<Command, Reply> {
        if self.command != ProgramCommand::Restart
            && let Some(reply) = self.pause_reply(run)
        {
            return Err(reply);
        }
        Ok(Command::Program {
            moniker: self.moniker.clone(),
            command: self.command.clone(),
        })
    }

    /// Call it with each later event, once `run` and `tails` have taken that in.
    pub fn reply(&self, event: &Event, run: &RunState, tails: &Tails) -> Option<Reply> {
        let is_restart = self.command == ProgramCommand::Restart;
        match event {
            Event::Topology(topology) if topology.program(&self.moniker).is_none() => {
                Some(Err(CommandError::Removed))
            }
            Event::Notice(notice) if self.is_failed_by(notice) && is_restart => {
                Some(Err(CommandError::StartFailed(notice.text.clone())))
            }
            Event::Notice(notice) if self.is_failed_by(notice) => {
                Some(Err(CommandError::Refused(notice.text.clone())))
            }
            Event::Status { moniker, .. } if *moniker != self.moniker => None,
            Event::Status { .. } if is_restart => self.restart_reply(run, tails),
            Event::Status { .. } => self.pause_reply(run),
            _ => None,
        }
    }

    fn is_failed_by(&self, notice: &Notice) -> bool {
        notice.moniker.as_ref() == Some(&self.moniker)
            && notice.failed_command.as_ref() == Some(&self.command)
    }

    fn restart_reply(&self, run: &RunState, tails: &Tails) -> Option<Reply> {
        let status = run.status(&self.moniker);
        match &status.state {
            state if state.has_ended() => {
                let failure = run.start_failure(&self.moniker, tails);
                Some(failure.map(CommandError::StartFailed).map_or(Ok(()), Err))
            }
            State::Running | State::Paused if status.started != self.started => Some(Ok(())),
            State::Stopped => Some(Err(CommandError::NotRunning(State::Stopped))),
            _ => None,
        }
    }

    fn pause_reply(&self, run: &RunState) -> Option<Reply> {
        let status = run.status(&self.moniker);
        if status.started.is_none() || status.state == State::Stopping {
            return Some(Err(CommandError::NotRunning(status.state.clone())));
        }
        let wants_paused = self.command == ProgramCommand::Pause;
        ((status.state == State::Paused) == wants_paused).then_some(Ok(()))
    }
}
