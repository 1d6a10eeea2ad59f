//! One run: watches the files, keeps the plan current and hands it to the supervisor.
//!
//! The workbench and the headless commands share all of it. They differ in their [`Settings`],
//! and in whether their [`Client`] reaches the run over a channel or over its control socket.

mod client;
pub mod errors;
mod exports;
mod flags;
pub mod loader;
mod overlays;
mod project;
mod run;
pub mod runtime;
mod scratch;
mod socket;
mod start;
mod state;
mod watch;

pub use client::{Client, open_workbench};
pub use exports::port_errors;
pub use flags::{RunFlags, StorageFlag};
pub use overlays::{apply_overlays, apply_overlays_of};
pub use project::{Project, Revision};
pub use scratch::scratch_supervisor;
pub use socket::{Binding, ClientRequest, Connection, Lease, Opened};
pub use start::{Mode, Run, Settings};
pub use state::{Liveness, Record, RunFolder, StorageRoot};
