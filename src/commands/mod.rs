//! The command line.
//!
//! Each command is a module with an `Args` and a synchronous `run`. One that needs tokio makes its
//! own runtime, because a sandbox's helper is this binary too and must stay single-threaded.

mod attach;
mod check;
mod compile;
mod completions;
mod console;
mod docs;
mod doctor;
mod headless;
mod init;
mod link_image;
mod logging;
mod logs;
mod mcp;
mod program;
mod proxy;
mod ps;
mod run;
mod settings;
mod status;
mod stop;
mod tui;
mod why;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use amber_control::ProgramCommand;
use amber_engine::errors::as_diagnostic;
use amber_engine::runtime::block_on;
use amber_sites::{companion, gateway};
use clap::{ArgAction, CommandFactory, Parser, Subcommand};

#[derive(Parser)]
#[command(name = "amber", version, about, arg_required_else_help = true)]
#[command(after_help = "To begin, try `amber init demo` and then `amber tui demo`.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Say more about what amber is doing; repeat for more still
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scenario in the workbench, and rerun what you change
    Tui(tui::Args),
    /// Write a starter scenario that runs with the system's Python
    Init(init::Args),
    /// Validate a scenario, and show its errors and warnings
    Check(check::Args),
    /// Write a scenario as IR, a bundle, a run plan or an output for a site
    Compile(compile::Args),
    /// Start a scenario without a screen
    Run(run::Args),
    /// Open a run's exports on this machine, and follow its traffic
    Attach(attach::Args),
    /// Tie a run's exports and external slots to addresses that you choose
    Proxy(proxy::Args),
    /// List the active runs
    Ps(ps::Args),
    /// Print a run's traffic, or its programs' output
    Logs(logs::Args),
    /// End a run, or clean up after one that died
    Stop(stop::Args),
    /// Show a run's components, their states and its open exports
    Status(status::Args),
    /// Explain the state that a component is in
    Why(program::Args),
    /// Restart a component, and wait until it is ready
    Restart(program::Args),
    /// Freeze a component; calls to it wait
    Pause(program::Args),
    /// Thaw a paused component
    Resume(program::Args),
    /// Offer check, status, logs, traffic, why and restart to a coding agent, over stdio
    Mcp(mcp::Args),
    /// Try each site that a scenario needs, and give the remedy for each failure
    Doctor(doctor::Args),
    /// Write the build context of the image that a Kubernetes site needs
    LinkImage(link_image::Args),
    /// Print the built-in documentation and examples
    Docs(docs::Args),
    /// Print a completion script for a shell
    Completions(completions::Args),
    /// Print the manual page
    Man,
    #[command(name = run::detached::SUBCOMMAND, hide = true)]
    ServeRun,
    #[command(name = gateway::SWEEP_SUBCOMMAND, hide = true)]
    SweepDocker { socket: PathBuf, label: String },
    #[command(name = companion::SUBCOMMAND, hide = true)]
    Companion { role: Vec<String> },
}

pub fn main() -> ExitCode {
    let cli = Cli::parse_from(std::env::args_os().chain(tui::implied().map(Into::into)));
    logging::start(cli.verbose);
    let result = match cli.command {
        Command::Tui(args) => tui::run(args),
        Command::Init(args) => init::run(args),
        Command::Check(args) => check::run(args),
        Command::Compile(args) => compile::run(args),
        Command::Run(args) => run::run(args),
        Command::Attach(args) => attach::run(args),
        Command::Proxy(args) => proxy::run(args),
        Command::Ps(args) => ps::run(args),
        Command::Logs(args) => logs::run(args),
        Command::Stop(args) => stop::run(args),
        Command::Status(args) => status::run(args),
        Command::Why(args) => why::run(args),
        Command::Restart(args) => program::run(args, ProgramCommand::Restart),
        Command::Pause(args) => program::run(args, ProgramCommand::Pause),
        Command::Resume(args) => program::run(args, ProgramCommand::Resume),
        Command::Mcp(args) => mcp::run(args),
        Command::Doctor(args) => doctor::run(args),
        Command::LinkImage(args) => link_image::run(args),
        Command::Docs(args) => docs::run(args),
        Command::Completions(args) => completions::run(args, Cli::command()),
        Command::Man => completions::man(Cli::command()),
        Command::SweepDocker { socket, label } => block_on(async {
            let swept = gateway::sweep_once_orphaned(socket, label).await;
            swept
                .map(|()| ExitCode::SUCCESS)
                .map_err(anyhow::Error::msg)
        }),
        Command::ServeRun => run::detached::serve(),
        Command::Companion { role } => companion::run_role(&role).map_err(Into::into),
    };
    result.unwrap_or_else(|error| fail(&error))
}

/// Reports the error that ended a command.
fn fail(error: &anyhow::Error) -> ExitCode {
    // A broken pipe with no context is standard output's; a socket's error has context.
    let bare = error
        .chain()
        .next()
        .and_then(|cause| cause.downcast_ref::<io::Error>());
    if bare.is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    console::report(&[as_diagnostic(error)]);
    ExitCode::FAILURE
}
