//! The first process inside a sandbox, and the handle that amber holds on it.
//!
//! The shim makes sockets in the sandbox's network and passes them out, so a call needs no port on
//! the host. It ends when its socket closes, and the sandbox ends with it.

mod client;
mod frames;
mod program;
mod protocol;
mod server;

pub use client::Shim;
#[cfg(target_os = "linux")]
pub(crate) use frames::{Incoming, Outgoing};
pub use protocol::{Command, Exit, Signal, Totals};
#[cfg(target_os = "linux")]
pub(crate) use protocol::{Reply, Request};
pub(crate) use server::{Channel, serve};

pub(crate) const ROLE: &str = "shim";
