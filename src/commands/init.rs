//! `amber init`: writes a scenario that runs.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use amber_control::ROOT_NAMES;
use anyhow::{Context, bail};

use super::console::print;

macro_rules! from_example {
    ($($name:literal),+) => {
        [$(($name, include_str!(concat!("../../examples/hello/", $name)))),+]
    };
}

const STARTER: &[(&str, &str)] = &from_example![
    "scenario.json5",
    "web.json5",
    "web.py",
    "greeter.json5",
    "greeter.py",
    "clock.json5",
    "clock.py",
    "serving.py"
];

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write into; it is made if need be
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    write_starter(&args.folder)?;
    let folder = args.folder.to_string_lossy();
    let quoted = shlex::try_quote(&folder)?;
    let command = if folder == "." {
        "amber tui".into()
    } else {
        format!("amber tui {quoted}")
    };
    print(format!(
        "Wrote a scenario of three Python programs: web calls greeter, which calls clock.\n\
         Open it, then change GREETING in greeter.json5 and save:\n\n    {command}\n"
    ))?;
    Ok(ExitCode::SUCCESS)
}

/// Writes every file or none, and replaces nothing.
pub fn write_starter(folder: &Path) -> anyhow::Result<()> {
    let names = STARTER
        .iter()
        .map(|(name, _)| *name)
        .filter(|name| !ROOT_NAMES.contains(name))
        .chain(ROOT_NAMES);
    let taken: Vec<&str> = names
        .filter(|name| folder.join(name).symlink_metadata().is_ok())
        .collect();
    if !taken.is_empty() {
        let (folder, taken) = (folder.display(), taken.join(", "));
        bail!(
            "nothing was written, since `{folder}` already has {taken}; name a new folder: `amber init DIR`"
        );
    }
    fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    let mut made = Vec::new();
    for (name, text) in STARTER {
        let path = folder.join(name);
        let file = File::create_new(&path);
        made.extend(file.is_ok().then(|| path.clone()));
        if let Err(error) = file.and_then(|mut file| file.write_all(text.as_bytes())) {
            made.iter().for_each(|path| drop(fs::remove_file(path)));
            return Err(error).with_context(|| format!("cannot write {}", path.display()));
        }
    }
    Ok(())
}
