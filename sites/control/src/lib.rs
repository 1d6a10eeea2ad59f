//! Commands in, events out: all that a workbench or a script knows of a run.
//!
//! Nothing here ever holds a secret, apart from the answers in [`Command::Provide`].
//!
//! This crate is internal to amber, and its API may change in any release.

mod client;
mod command;
mod event;
mod exchange;
mod hub;
mod notice;
pub mod output;
pub mod private;
mod reply;
mod state;
mod status;
#[cfg(test)]
mod tests;
mod topology;

pub use client::{Checker, Client, ROOT_NAMES};
pub use command::{Command, ProgramCommand};
pub use event::{Event, ExportUrl, MissingInput, Problems, RunInfo, RunPhase, UNCONFIRMED};
pub use exchange::{Body, EdgeRate, Exchange, Message, StreamEvent};
pub use hub::{Hub, Subscription};
pub use notice::{Notice, Severity};
pub use reply::{CommandError, PendingCommand, Reply};
pub use state::{Health, RunState};
pub use status::{Exit, FailureKind, State, Status, Usage};
pub use topology::{
    Detail, EdgeInfo, EdgeKind, Node, Origin, ProgramInfo, Pruned, SiteKind, Topology,
};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Ignores poisoning, since no lock in amber guards data that a panic leaves inconsistent.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
