//! Runs the real binary on real files, and watches it as a user would.

mod background;
mod commands;
mod detached;
mod docker;
mod http;
mod namespace;
mod probe;
mod processes;
mod project;
mod registry;
mod server;
mod terminal;

use std::time::{Duration, Instant};

pub use background::Background;
pub use commands::{ask, assert_has, expect, fail, finish, output_of, refusal, succeed};
pub use detached::Detached;
pub use docker::{Docker, PrivateEngine, test_image};
pub use http::{get, request, try_request};
pub use namespace::Namespace;
pub use probe::{Probe, probe_manifest};
pub use processes::{Process, assert_gone, wait_until_gone};
pub use project::{Project, User};
pub use registry::{Blobs, Image, bare_layer};
pub use server::{free_address, read_head, serve};
pub use terminal::Terminal;

/// Generous, since it is only ever reached by a test that fails.
pub const PATIENCE: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(10);

/// Polls until `attempt` succeeds. Its last error explains a failure.
#[track_caller]
pub fn eventually<T>(attempt: impl FnMut() -> Result<T, String>) -> T {
    within(PATIENCE, attempt)
}

#[track_caller]
pub fn within<T>(patience: Duration, mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let deadline = Instant::now() + patience;
    loop {
        match attempt() {
            Ok(value) => return value,
            Err(why) if Instant::now() > deadline => panic!("gave up waiting: {why}"),
            Err(_) => std::thread::sleep(POLL),
        }
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    eventually(|| condition().then_some(()).ok_or_else(|| what.to_owned()));
}
