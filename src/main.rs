//! The `amber` binary.

mod commands;
mod engine;
mod loader;
mod workbench;

fn main() -> std::process::ExitCode {
    commands::main()
}
