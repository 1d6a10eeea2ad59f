//! `amber ps`: lists the runs that have not been stopped.

use std::io::{self, IsTerminal};
use std::process::ExitCode;
use std::time::Duration;

use amber_compiler::harmless;
use amber_control::ExportUrl;
use amber_engine::runtime::block_on;
use amber_engine::{Liveness, Record, RunFolder, StorageFlag};
use anyhow::Result;
use futures_util::future::join_all;
use serde_json::{Value, json};

use super::headless::{JsonFlag, Snapshot, age, print_status, table};

/// A run that takes longer to answer is listed as `unknown`.
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(clap::Args)]
pub struct Args {
    /// Describe each run (the default on a terminal)
    #[arg(long, conflicts_with_all = ["tsv", "json"])]
    human: bool,

    /// Print tab-separated rows (the default in a pipe)
    #[arg(long, conflicts_with = "json")]
    tsv: bool,

    #[command(flatten)]
    json: JsonFlag,

    #[command(flatten)]
    storage: StorageFlag,
}

struct Listed {
    folder: RunFolder,
    record: Record,
    status: &'static str,
    exports: Vec<ExportUrl>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    args.json.report("amber.ps", block_on(list(&args)))
}

async fn list(args: &Args) -> Result<(Value, String)> {
    let runs = join_all(args.storage.root()?.runs().into_iter().map(examine)).await;
    let runs: Vec<Listed> = runs.into_iter().flatten().collect();
    for run in runs
        .iter()
        .filter(|run| run.status == "failed" && !args.json.json)
    {
        let id = run.folder.id();
        print_status(&format!(
            "warning: {id} has failed: its process is gone; `amber stop {id}` cleans up"
        ));
    }
    let text = if runs.is_empty() {
        "no active runs\n".to_owned()
    } else if args.human || (!args.tsv && io::stdout().is_terminal()) {
        Vec::from_iter(runs.iter().map(Listed::described)).join("\n")
    } else {
        let rows: String = runs.iter().map(Listed::row).collect();
        format!("RUN ID\tSITES\tMESH SCOPE\tRUN ROOT\n{rows}")
    };
    Ok((
        json!({ "runs": Vec::from_iter(runs.iter().map(Listed::data)) }),
        text,
    ))
}

async fn examine(folder: RunFolder) -> Option<Listed> {
    let (status, exports) = match folder.liveness() {
        Liveness::Stopped => return None,
        Liveness::Crashed => ("failed", Vec::new()),
        Liveness::Alive => match tokio::time::timeout(TIMEOUT, Snapshot::of(&folder)).await {
            Ok(Ok((snapshot, _))) => (snapshot.run.condition(), snapshot.run.exports),
            _ if folder.liveness() == Liveness::Stopped => return None,
            _ => ("unknown", Vec::new()),
        },
    };
    let record = folder.record();
    let record = record
        .map_err(|error| print_status(&format!("warning: {error:#}")))
        .ok()?;
    Some(Listed {
        folder,
        record,
        status,
        exports,
    })
}

impl Listed {
    fn row(&self) -> String {
        let Record {
            run, sites, scope, ..
        } = &self.record;
        let root = harmless(&self.folder.root().to_string_lossy());
        format!("{}\t{}\t{scope}\t{root}\n", run.id, sites.len())
    }

    fn described(&self) -> String {
        let Record { run, sites, .. } = &self.record;
        let sites = Vec::from_iter(sites.keys().map(String::as_str)).join(", ");
        let exports = self
            .exports
            .iter()
            .map(|e| ("export", format!("{} {}", e.name, e.url)));
        let facts = [("age", age(run.started)), ("sites", sites)].into_iter();
        let facts = facts
            .chain(exports)
            .chain([("root", self.folder.root().display().to_string())]);
        let facts = table(facts.map(|(name, value)| [format!("  {name}"), value]));
        format!(
            "{}  {}  {}\n{facts}",
            run.id,
            harmless(&run.name),
            self.status
        )
    }

    fn data(&self) -> Value {
        let Record {
            run, sites, scope, ..
        } = &self.record;
        json!({
            "run_id": run.id,
            "name": run.name,
            "status": self.status,
            "started_unix_ms": Snapshot::unix_ms(run.started),
            "sites": sites,
            "mesh_scope": scope,
            "exports": self.exports,
            "run_root": self.folder.root().to_string_lossy(),
        })
    }
}
