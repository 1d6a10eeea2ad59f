//! Starts and stops runs of amber projects from a program of your own.
//!
//! A sandbox starts your binary again as its helper, so `main` must begin with [`run_if_helper`].
//! Direct programs and VMs need nothing else. Containers need the `amber` binary.
//!
//! ```standalone_crate
//! use std::process::ExitCode;
//!
//! use amber_engine::Session;
//!
//! const MANIFEST: &str = r#"{
//!   manifest_version: "0.5.0",
//!   program: { command: "/usr/bin/python3 -m http.server 8000" },
//!   provides: { web: { kind: "http", port: 8000 } },
//!   exports: { web: "web" },
//! }"#;
//!
//! fn main() -> anyhow::Result<ExitCode> {
//!     if let Some(code) = amber_engine::run_if_helper() {
//!         return Ok(code);
//!     }
//!     let (project, state) = (tempfile::tempdir()?, tempfile::tempdir()?);
//!     std::fs::write(project.path().join("scenario.json5"), MANIFEST)?;
//!     tokio::runtime::Runtime::new()?.block_on(async {
//!         let mut session = Session::start(project.path(), state.path())?;
//!         let urls = session.ready().await?;
//!         assert!(urls["web"].starts_with("http://127.0.0.1:"));
//!         session.stop().await;
//!         Ok(ExitCode::SUCCESS)
//!     })
//! }
//! ```
//!
//! What this page does not show is there for the `amber` binary, and may change in any release.

mod client;
#[doc(hidden)]
pub mod errors;
mod exports;
mod flags;
#[doc(hidden)]
pub mod loader;
mod overlays;
mod project;
mod run;
#[doc(hidden)]
pub mod runtime;
mod scratch;
mod session;
mod socket;
mod start;
mod state;
mod watch;

pub use amber_control::Event;
pub use amber_sandbox::run_if_helper;
pub use session::Session;

#[doc(hidden)]
pub use self::{
    client::{Client, open_workbench},
    exports::port_errors,
    flags::{RunFlags, StorageFlag},
    overlays::{apply_overlays, apply_overlays_of},
    project::{Project, Revision},
    scratch::scratch_supervisor,
    socket::{Binding, ClientRequest, Connection, Lease, Opened},
    start::{Mode, Run, Settings},
    state::{Liveness, Record, RunFolder, StorageRoot},
};
