//! `amber docs`: prints the documentation that is built into the binary.

use std::collections::BTreeMap;
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::Subcommand;

use super::console;

/// Makes a subcommand of each row: its name, its file and its line of help.
macro_rules! pages {
    ($($name:ident, $file:literal, $about:literal;)+) => {
        #[derive(Subcommand)]
        enum Page {
            $(#[command(about = $about)] $name,)+
        }

        impl Page {
            fn text(self) -> &'static str {
                match self {
                    $(Self::$name => include_str!(concat!("../../", $file)),)+
                }
            }
        }
    };
}

pages! {
    Readme, "README.md", "What amber is, and how to start";
    Tutorial, "docs/tutorial.md", "Run and connect two programs, in ten minutes";
    Concepts, "docs/concepts.md", "The words that the other pages use";
    ExistingProjects, "docs/existing-projects.md", "Run a uv, Django, FastAPI or Node project as it is";
    Workbench, "docs/workbench.md", "Use the workbench: panes, the editor and keys";
    Watching, "docs/watching.md", "Restart on a save";
    Inputs, "docs/inputs.md", "Give a scenario its config and secrets";
    Mcp, "docs/mcp.md", "Connect a coding agent";
    Containers, "docs/containers.md", "Run a program in a container";
    Vms, "docs/vms.md", "Run a program in a VM";
    Kubernetes, "docs/kubernetes.md", "Run on Kubernetes";
    Scripts, "docs/scripts.md", "Run from a script";
    Outputs, "docs/outputs.md", "Deploy without the manifests";
    Overlays, "docs/overlays.md", "Splice components into links";
    Dynamic, "docs/dynamic.md", "Let a program create children and share links";
    DockerAccess, "docs/docker-access.md", "Let a program use Docker or KVM";
    Cli, "docs/cli.md", "Commands and flags";
    Manifest, "docs/manifest.md", "Every field of a manifest";
    Settings, "docs/settings.md", "The settings of a program, in a manifest and in workbench.json5";
    Compiling, "docs/compiling.md", "The compiler's diagnostics and limits";
    Panes, "docs/panes.md", "The graph, logs, traffic and terminals";
    Direct, "docs/direct.md", "What a program gets in a sandbox";
    Links, "docs/links.md", "What happens to a call";
    Observability, "docs/observability.md", "How calls are recorded";
    Macos, "docs/macos.md", "What differs on macOS";
    Troubleshooting, "docs/troubleshooting.md", "Common problems and their remedies";
    Security, "docs/security.md", "What is and is not confined";
    Tested, "docs/tested.md", "What has been run where";
    Performance, "docs/performance.md", "Measured figures and their method";
    Contributing, "docs/contributing.md", "How to test a change to amber";
    Architecture, "docs/architecture.md", "How amber is built";
    Schema, "docs/manifest.schema.json", "A JSON Schema of the manifest format, for editors";
    WorkbenchSchema, "docs/workbench.schema.json", "A JSON Schema of workbench.json5, for editors";
}

/// The path under `examples/` and the text of each file, sorted.
const EXAMPLE_FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/examples.rs"));

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    topic: Topic,
}

#[derive(Subcommand)]
enum Topic {
    #[command(flatten)]
    Page(Page),
    /// List the examples, or print the files of one
    Examples { name: Option<String> },
}

/// An example's files, by their path inside it.
type Example = BTreeMap<&'static str, &'static str>;

pub fn run(args: Args) -> Result<ExitCode> {
    console::print(match args.topic {
        Topic::Page(page) => page.text().to_owned(),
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
