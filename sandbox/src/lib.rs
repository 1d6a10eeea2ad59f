//! Confines one process to what a policy gives it.
//!
//! A [`Sandbox`] starts out holding only a shim, which is this same binary. Through the [`Shim`]
//! the caller opens ports in the sandbox's private network, starts the program and signals it.
//! A binary that uses this crate must call [`run_if_helper`] before anything else.

#![allow(unsafe_code, reason = "this crate holds all of amber's system calls")]

#[cfg(target_os = "linux")]
mod container_shim;
#[cfg(target_os = "linux")]
mod egress;
mod hidden;
mod ip_ranges;
#[cfg(target_os = "linux")]
mod linux;
mod loopback;
#[cfg(target_os = "macos")]
mod macos;
mod policy;
mod process_group;
// It is only text, so it is tested on Linux too.
#[cfg(any(target_os = "macos", test))]
#[path = "macos/profile.rs"]
mod profile;
mod pty;
mod real_paths;
mod sandbox;
mod search;
mod shim;
mod socket_path;

use std::process::ExitCode;

#[cfg(target_os = "linux")]
use linux as platform;
#[cfg(target_os = "macos")]
use macos as platform;

#[cfg(target_os = "linux")]
pub use container_shim::{DeathHook, OwnBinary, Rendezvous};
#[cfg(target_os = "linux")]
pub use egress::{Egress, Exemption, Resolver};
pub use hidden::Hidden;
pub use ip_ranges::PRIVATE_RANGES;
pub use loopback::dial_loopback;
#[cfg(target_os = "macos")]
pub use macos::{Egress, Exemption, OwnBinary};
pub use policy::{Mount, Options, Policy, is_of_system};
pub use process_group::ProcessGroup;
pub use pty::Pty;
pub use real_paths::{follow_links, real_path};
pub use sandbox::{EgressError, Error, Sandbox};
pub use search::{find_program, is_executable};
pub use shim::{Command, Exit, Shim, Signal, Totals};
pub use socket_path::{bind_unix, connect_unix};

/// The former name of [`DeathHook`].
#[cfg(target_os = "linux")]
pub type LastWords = DeathHook;

/// There are no namespaces here: a program has the host's loopback, and finds each file at its
/// host path. Callers branch on this instead of `cfg`, so that both ways always compile.
pub const SHARES_HOST: bool = cfg!(target_os = "macos");

/// The first argument of every process that this crate starts from the current binary.
const HELPER_FLAG: &str = "--sandbox-helper";

/// Does a helper's work, if this process was started as one. It must have a single thread.
pub fn run_if_helper() -> Option<ExitCode> {
    let mut args = std::env::args_os().skip(1);
    if args.next()? != HELPER_FLAG {
        return None;
    }
    let role = args.next().unwrap_or_default();
    let result = platform::run_role(&role.to_string_lossy(), args);
    let result = result.unwrap_or_else(|| Err(std::io::Error::other("unknown helper role")));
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
