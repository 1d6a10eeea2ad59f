//! The first process inside a sandbox, and the handle that amber holds on it.
//!
//! The shim makes sockets in the sandbox's network and passes them out, so a call needs no port on
//! the host. It ends when its socket closes, and the sandbox ends with it.

mod client;
mod frames;
mod protocol;
mod server;
mod totals;

pub use client::Shim;
pub use protocol::{Command, Exit, Signal, Totals};
pub(crate) use protocol::{Reply, Request};
pub(crate) use server::{Channel, serve, serve_stdin};

pub(crate) const ROLE: &str = "shim";
