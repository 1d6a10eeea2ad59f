//! Waits for a run to come up, and tells what it is doing when that is slow.

use std::collections::BTreeMap;
use std::time::Duration;

use amber_control::{Event, RunPhase, Severity, State};
use amber_engine::{Connection, RunFolder, port_errors};
use anyhow::{Result, bail};
use tokio::time::{Instant, interval_at};

use crate::commands::console::report;
use crate::commands::headless::{Snapshot, print_status};

/// A start that takes less time prints no progress.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(2);

/// Fails as soon as any program does.
pub async fn wait(run: &RunFolder) -> Result<Connection> {
    let mut connection = Connection::follow(run).await?;
    let (mut snapshot, mut printed) = (Snapshot::default(), BTreeMap::new());
    let mut progress = interval_at(Instant::now() + PROGRESS_INTERVAL, PROGRESS_INTERVAL);
    loop {
        let event = tokio::select! {
            event = snapshot.advance(&mut connection) => event?,
            _ = progress.tick() => {
                print_progress(&snapshot, &mut printed);
                continue;
            }
        };
        let failure = match &event {
            Event::Notice(notice) if notice.severity == Severity::Warning => {
                print_status(&format!("warning: {}", notice.text));
                None
            }
            // The replay sends statuses before output, so wait for its end to have the last lines.
            Event::Status { moniker, .. } if snapshot.run.phase.is_some() => {
                snapshot.run.start_failure(moniker, &snapshot.tails)
            }
            Event::Problems(problems) => {
                let errors = port_errors(&problems.diagnostics);
                report(&errors);
                (!errors.is_empty()).then(|| "a fixed port could not be opened".to_owned())
            }
            Event::Phase(_) => snapshot
                .run
                .programs()
                .find_map(|(p, _)| snapshot.run.start_failure(&p.moniker, &snapshot.tails)),
            _ => None,
        };
        match (failure, snapshot.run.phase) {
            (Some(failure), _) => bail!(failure),
            (None, None | Some(RunPhase::Starting)) => {}
            (None, Some(RunPhase::Running)) if snapshot.run.topology.programs.is_empty() => {
                report(&snapshot.run.problems.diagnostics);
                bail!("the files changed while the run was starting");
            }
            (None, Some(RunPhase::Running)) => return Ok(connection),
            (None, Some(_)) => bail!("the run was stopped while it was starting"),
        }
    }
}

fn print_progress(snapshot: &Snapshot, printed: &mut BTreeMap<String, State>) {
    for (program, status) in snapshot.run.programs() {
        let (moniker, state) = (&program.moniker, &status.state);
        if matches!(state, State::Starting { .. })
            && printed.insert(moniker.clone(), state.clone()).as_ref() != Some(state)
        {
            print_status(&format!("{moniker} {state}"));
        }
    }
}

/// Prints the run's notices until it ends.
pub async fn relay_notices(mut connection: Connection) {
    while let Some(event) = connection.events.recv().await {
        if let Event::Notice(notice) = event {
            print_status(&notice.text);
        }
    }
}
