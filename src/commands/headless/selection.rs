//! Finds the run that a command is about.

use amber_engine::{Liveness, RunFolder, StorageFlag, StorageRoot};
use anyhow::Result;
use clap::Args;

use super::Reason;

#[derive(Args)]
pub struct RunArgument {
    /// A run id, a run root or the path of a receipt.json
    #[arg(value_name = "RUN")]
    run: String,

    #[command(flatten)]
    storage: StorageFlag,
}

#[derive(Args)]
pub struct RunChoice {
    /// The run to act on [default: the one that is active here]
    #[arg(long, value_name = "RUN")]
    run: Option<String>,

    #[command(flatten)]
    storage: StorageFlag,
}

impl RunArgument {
    pub fn name(&self) -> &str {
        &self.run
    }

    pub fn find(&self) -> Result<RunFolder> {
        named(&self.storage.root()?, &self.run)
    }
}

impl RunChoice {
    pub fn overridden_by(&self, run: Option<String>) -> Self {
        Self {
            run: run.or_else(|| self.run.clone()),
            storage: self.storage.clone(),
        }
    }

    /// With no run alive, it is the latest that crashed, since that is what the user will ask about.
    pub fn find(&self) -> Result<RunFolder> {
        let storage = self.storage.root()?;
        if let Some(name) = &self.run {
            return named(&storage, name);
        }
        let mut alive: Vec<RunFolder> = storage.live_runs().collect();
        if alive.len() > 1 {
            let ids = Vec::from_iter(alive.iter().map(RunFolder::id)).join(", ");
            let message = format!("several runs are active ({ids}); choose one with --run");
            return Err(Reason::AmbiguousRun.because(message).into());
        }
        let latest = || storage.runs().into_iter().next();
        let crashed = || latest().filter(|run| run.liveness() == Liveness::Crashed);
        alive.pop().or_else(crashed).ok_or_else(|| {
            let root = storage.path().display();
            let message =
                format!("no run is active in {root}; start one with `amber run` or `amber tui`");
            Reason::NoActiveRun.because(message).into()
        })
    }
}

fn named(storage: &StorageRoot, name: &str) -> Result<RunFolder> {
    storage.find_run(name).ok_or_else(|| {
        let root = storage.path().display();
        let message = format!(
            "there is no run `{name}` in {root}; `amber ps` lists the runs started from this \
             folder, and --storage-root looks elsewhere"
        );
        Reason::UnknownRun.because(message).into()
    })
}

pub fn require_alive(run: &RunFolder) -> Result<()> {
    let id = run.id();
    let failure = match run.liveness() {
        Liveness::Alive => return Ok(()),
        Liveness::Stopped => Reason::RunStopped.because(format!("{id} has been stopped")),
        Liveness::Crashed => Reason::RunCrashed.because(format!(
            "{id} has failed: its process is gone; `amber stop {id}` cleans up after it"
        )),
    };
    Err(failure.into())
}
