//! `amber docs`: prints the documentation that is built into the binary.

use std::collections::BTreeMap;
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::Subcommand;

use super::console;

const README: &str = include_str!("../../README.md");
const MANIFEST: &str = include_str!("../../docs/manifest.md");
const SETTINGS: &str = include_str!("../../docs/settings.md");
const WORKBENCH_SCHEMA: &str = include_str!("../../docs/workbench.schema.json");
const SCHEMA: &str = include_str!("../../docs/manifest.schema.json");
/// The path under `examples/` and the text of each file, sorted.
const EXAMPLE_FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    topic: Topic,
}

#[derive(Subcommand)]
enum Topic {
    /// What amber is, and how to start
    Readme,
    /// How to write a manifest
    Manifest,
    /// The settings of a program, in a manifest and in workbench.json5
    Settings,
    /// A JSON Schema of the manifest format, for editors
    Schema,
    /// A JSON Schema of workbench.json5, for editors
    WorkbenchSchema,
    /// List the examples, or print the files of one
    Examples { name: Option<String> },
}

/// An example's files, by their path inside it.
type Example = BTreeMap<&'static str, &'static str>;

pub fn run(args: Args) -> Result<ExitCode> {
    console::print(match args.topic {
        Topic::Readme => README.to_owned(),
        Topic::Manifest => MANIFEST.to_owned(),
        Topic::Settings => SETTINGS.to_owned(),
        Topic::Schema => SCHEMA.to_owned(),
        Topic::WorkbenchSchema => WORKBENCH_SCHEMA.to_owned(),
        Topic::Examples { name: None } => list(),
        Topic::Examples { name: Some(name) } => match examples().get(name.as_str()) {
            Some(files) => show(&name, files),
            None => bail!(
                "there is no example `{name}`\nthe examples are:\n{}",
                list()
            ),
        },
    })?;
    Ok(ExitCode::SUCCESS)
}

fn examples() -> BTreeMap<&'static str, Example> {
    let mut examples: BTreeMap<_, Example> = BTreeMap::new();
    for (path, text) in EXAMPLE_FILES {
        if let Some((name, file)) = path.split_once('/') {
            examples.entry(name).or_default().insert(file, text);
        }
    }
    examples
}

fn list() -> String {
    let examples = examples();
    let width = examples.keys().map(|name| name.len()).max().unwrap_or(0);
    let line = |(name, files): (&&str, &Example)| format!("{name:width$}  {}\n", summary(files));
    examples.iter().map(line).collect()
}

/// The first sentence of the example's README.
fn summary(files: &Example) -> String {
    let mut paragraphs = files
        .get("README.md")
        .into_iter()
        .flat_map(|text| text.split("\n\n"));
    let first = paragraphs
        .find(|paragraph| !paragraph.starts_with('#'))
        .unwrap_or_default();
    let first = first.trim().replace('\n', " ");
    first
        .split_inclusive(". ")
        .next()
        .unwrap_or_default()
        .trim_end()
        .to_owned()
}

fn show(name: &str, files: &Example) -> String {
    let section = |(path, text): (&&str, &&str)| {
        let longest_run = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest_run.max(2) + 1);
        let language = path.rsplit_once('.').map_or("", |(_, extension)| extension);
        format!(
            "\n## {path}\n\n{fence}{language}\n{}\n{fence}\n",
            text.trim_end()
        )
    };
    format!(
        "# {name}\n{}",
        files.iter().map(section).collect::<String>()
    )
}
