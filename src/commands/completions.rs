//! `amber completions` and `amber man`, made from the definition that also gives `--help`.

use std::io;
use std::process::ExitCode;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;

use super::console::print;

#[derive(clap::Args)]
pub struct Args {
    shell: Shell,
}

pub fn run(args: Args, cli: Command) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut public(&cli), "amber", &mut script);
    print(script)?;
    Ok(ExitCode::SUCCESS)
}

/// One page, with a section for each command.
pub fn man(cli: Command) -> Result<ExitCode> {
    let mut cli = public(&cli).disable_help_subcommand(true);
    cli.build();
    let mut page = Vec::new();
    let man = Man::new(cli.clone());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_options_section(&mut page)?;
    let mut page = String::from_utf8_lossy(&page).into_owned() + ".SH COMMANDS\n";
    for command in cli.get_subcommands() {
        page += &section(command)?;
    }
    print(&page)?;
    Ok(ExitCode::SUCCESS)
}

fn section(command: &Command) -> io::Result<String> {
    let (man, mut parts) = (Man::new(command.clone()), Vec::new());
    man.render_synopsis_section(&mut parts)?;
    man.render_description_section(&mut parts)?;
    man.render_options_section(&mut parts)?;
    let parts = String::from_utf8_lossy(&parts);
    let lines = parts
        .lines()
        .map(|line| if line.starts_with(".SH") { ".PP" } else { line });
    Ok(format!(
        ".SS {}\n{}\n",
        command.get_name(),
        Vec::from_iter(lines).join("\n")
    ))
}

/// Completion scripts would offer hidden subcommands too.
fn public(cli: &Command) -> Command {
    let visible = cli
        .get_subcommands()
        .filter(|command| !command.is_hide_set());
    Command::new("amber")
        .version(env!("CARGO_PKG_VERSION"))
        .about(cli.get_about().cloned().unwrap_or_default())
        .args(cli.get_arguments().cloned())
        .subcommands(visible.cloned())
}
