//! The `amber` binary.

mod commands;
mod engine;
mod errors;
mod loader;
mod program_output;
mod runtime;
mod wording;
mod workbench;

fn main() -> std::process::ExitCode {
    amber_sandbox::run_if_helper().unwrap_or_else(commands::main)
}
