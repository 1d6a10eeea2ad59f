//! `amber tui`: opens a scenario in the workbench.

use std::path::Path;
use std::process::ExitCode;

use amber_engine::loader::Target;
use amber_engine::runtime::block_on;
use amber_engine::{RunFlags, open_workbench};
use amber_keymaps::Preset;
use amber_workbench::{Console, Settings, choose_manifest, run_tui};
use clap::builder::{FalseyValueParser, PossibleValuesParser, TypedValueParser};

use super::init::write_starter;

#[derive(clap::Args)]
pub struct Args {
    /// A manifest, its folder or URL, or the id of a run to attach to
    #[arg(value_name = "PATH", default_value = ".")]
    target: String,
    /// Open it with every program stopped
    #[arg(long)]
    no_start: bool,
    #[command(flatten)]
    flags: RunFlags,
    /// The keys to start from; your keymap.json5 is merged over them
    #[arg(long, value_name = "PRESET", env = "AMBER_KEYMAP", value_parser = presets())]
    keymap: Option<Preset>,
    /// Draw with ASCII characters only
    #[arg(long, env = "AMBER_ASCII", value_parser = FalseyValueParser::new())]
    ascii: bool,
}

fn presets() -> impl TypedValueParser<Value = Preset> {
    let named = |name: String| Preset::ALL.into_iter().find(|preset| preset.name() == name);
    PossibleValuesParser::new(Preset::ALL.map(Preset::name))
        .map(move |name| named(name).unwrap_or_default())
}

/// What a bare `amber` stands for, on a terminal in a folder that has a scenario.
pub fn implied() -> Option<&'static str> {
    let is_bare = std::env::args_os().len() == 1;
    (is_bare && Console::is_available() && Target::find(".").is_ok()).then_some("tui")
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    super::logging::keep_off_the_terminal();
    block_on(open(args)).map(|()| ExitCode::SUCCESS)
}

async fn open(mut args: Args) -> anyhow::Result<()> {
    let mut console = Console::new()?;
    let settings = Settings::load(args.keymap, args.ascii);
    let folder = Path::new(&args.target);
    let is_run = args.flags.storage.root()?.find_run(&args.target).is_some();
    if folder.is_dir() && !is_run && Target::find(&args.target).is_err() {
        match choose_manifest(&mut console, &settings, folder, write_starter).await? {
            Some(chosen) => args.target = chosen.to_string_lossy().into_owned(),
            None => return Ok(()),
        }
    }
    let client = open_workbench(&args.target, args.flags, !args.no_start).await?;
    run_tui(console, client, settings).await
}
