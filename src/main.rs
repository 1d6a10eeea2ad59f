//! The `amber` binary.

mod commands;

fn main() -> std::process::ExitCode {
    amber_sandbox::run_if_helper().unwrap_or_else(commands::main)
}
