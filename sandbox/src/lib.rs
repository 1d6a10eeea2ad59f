//! Confines one process to what a policy gives it.
//!
//! A [`Sandbox`] starts out holding only a shim, which is this same binary. Through the [`Shim`]
//! the caller opens ports in the sandbox's private network, starts the program and signals it.
//! A binary that uses this crate must call [`run_if_helper`] before anything else.

#![allow(unsafe_code, reason = "this crate holds all of amber's system calls")]

mod companion;
mod egress;
mod linux;
mod policy;
mod pty;
mod sandbox;
mod shim;
mod socket_path;

use std::process::ExitCode;

pub use companion::{LastWords, OwnBinary, Rendezvous};
pub use egress::{Egress, EgressError, Resolver};
pub use linux::{Backend, find_program};
pub use policy::{Mount, Policy};
pub use pty::Pty;
pub use sandbox::{Error, Sandbox};
pub use shim::{Command, Exit, Shim, Signal, Totals};
pub use socket_path::{bind_unix, connect_unix};

/// The first argument of every process that this crate starts from the current binary.
const HELPER_FLAG: &str = "--sandbox-helper";

/// Does a helper's work, if this process was started as one. It must have a single thread.
pub fn run_if_helper() -> Option<ExitCode> {
    let mut args = std::env::args_os().skip(1);
    if args.next()? != HELPER_FLAG {
        return None;
    }
    let role = args.next().unwrap_or_default();
    let result = match role.to_str() {
        Some(shim::ROLE) => shim::serve_stdin(),
        Some(linux::NAMESPACES_ROLE) => linux::enter_namespaces_and_serve(),
        Some(linux::LOW_PORTS_ROLE) => linux::open_low_ports(),
        Some(companion::ROLE) => companion::serve(args),
        Some(companion::LAST_WORDS_ROLE) => companion::say_last_words(args),
        _ => Err(std::io::Error::other("unknown helper role")),
    };
    Some(match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    })
}

/// Says which step an error came from, since "permission denied" alone helps nobody.
trait During<T> {
    fn during(self, step: impl std::fmt::Display) -> std::io::Result<T>;
}

impl<T, E: Into<std::io::Error>> During<T> for Result<T, E> {
    fn during(self, step: impl std::fmt::Display) -> std::io::Result<T> {
        self.map_err(|error| {
            let error = error.into();
            std::io::Error::new(error.kind(), format!("{step}: {error}"))
        })
    }
}
