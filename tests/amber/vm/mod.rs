//! The VM site, with real QEMU and the guest that `.ci/rigs/vm-image` builds.

mod guest;
mod refusals;

use std::path::PathBuf;

use crate::harness::{Project, Terminal, output_of};

fn image() -> PathBuf {
    let named = std::env::var_os("AMBER_TEST_VM_IMAGE");
    let named = named.expect("set AMBER_TEST_VM_IMAGE to the image that .ci/rigs/vm-image builds");
    PathBuf::from(named).canonicalize().unwrap()
}

#[track_caller]
fn run(project: &Project, script: &str) {
    let mut shell = std::process::Command::new("sh");
    shell.args(["-ec", script]).current_dir(project.root());
    output_of(shell.env("IMAGE", image()));
}

/// With the example's VM selected, and wide enough that no message is wrapped.
fn watch_notebook(workbench: Terminal) -> Terminal {
    workbench.resize(500, 48);
    workbench.wait_for("/notebook");
    workbench.press("j");
    workbench
}
