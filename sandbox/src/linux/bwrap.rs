//! The back end that has bubblewrap make the namespaces.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::path::Path;

use tokio::process::Command;

use super::namespaces::HOSTNAME;
use super::{OWN_BINARY, Step};
use crate::{HELPER_FLAG, shim};

pub(super) fn command(bwrap: &Path, steps: &[Step], user: Option<&str>) -> io::Result<Command> {
    let mut command = Command::new(bwrap);
    command
        .args(["--unshare-all", "--unshare-user", "--as-pid-1"])
        .args(["--cap-drop", "ALL", "--hostname", HOSTNAME])
        .args(user.iter().flat_map(|id| ["--uid", id, "--gid", id]))
        .args(steps.iter().flat_map(arguments))
        // The binary is passed as an open file, so it need not be visible inside.
        .stdout(File::open(OWN_BINARY)?)
        .args(["--", "/proc/self/fd/1", HELPER_FLAG, shim::ROLE]);
    Ok(command)
}

fn arguments(step: &Step) -> Vec<&OsStr> {
    let word = OsStr::new;
    match step {
        Step::Proc => vec![word("--proc"), word("/proc")],
        Step::Dev => vec![word("--dev"), word("/dev")],
        Step::Device(path) => vec![word("--dev-bind"), path, path],
        Step::Tmpfs(path) => vec![word("--tmpfs"), path],
        Step::Folder(path) => vec![word("--dir"), path],
        Step::Show(path) => vec![word("--ro-bind-try"), path, path],
        Step::Mount {
            source,
            target,
            writable,
        } => {
            let flag = if *writable { "--bind" } else { "--ro-bind" };
            vec![word(flag), source, target]
        }
        Step::Link { path, to } => vec![word("--symlink"), to, path],
        Step::Seal(path) => vec![word("--remount-ro"), path],
    }
}
