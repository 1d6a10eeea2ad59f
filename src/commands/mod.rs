//! The command line.
//!
//! Each command is a module with an `Args` and a synchronous `run`. One that needs tokio makes its
//! own runtime, because a sandbox's helper is this binary too and must stay single-threaded.

mod check;
mod compile;
pub mod console;

use std::io;
use std::process::ExitCode;

use amber_compiler::Diagnostic;
use clap::{ArgAction, Parser, Subcommand};
use log::LevelFilter;

#[derive(Parser)]
#[command(name = "amber", version, about, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Say more about what amber is doing; repeat for more still
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Validate a scenario, and show its errors and warnings
    Check(check::Args),
    /// Write a scenario as IR, a graph, metadata or a bundle
    Compile(compile::Args),
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    start_logging(cli.verbose);
    let result = match cli.command {
        Command::Check(args) => check::run(args),
        Command::Compile(args) => compile::run(args),
    };
    result.unwrap_or_else(|error| fail(&error))
}

fn start_logging(verbose: u8) {
    let level = LevelFilter::iter().nth(usize::from(verbose) + 1);
    env_logger::Builder::new()
        .filter_module("amber", level.unwrap_or(LevelFilter::Trace))
        .parse_default_env()
        .init();
}

/// Reports the error that ended a command. Its lines after the first are shown as help.
fn fail(error: &anyhow::Error) -> ExitCode {
    // Only a bare one comes from standard output; a broken socket has its context.
    let bare = error
        .chain()
        .next()
        .and_then(|cause| cause.downcast_ref::<io::Error>());
    if bare.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    let text = format!("{error:#}");
    console::report(&[match text.split_once('\n') {
        Some((message, help)) => Diagnostic::error(message).with_help(help),
        None => Diagnostic::error(text),
    }]);
    ExitCode::FAILURE
}
