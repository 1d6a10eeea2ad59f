//! Starts the overlays' programs, asks them, and removes them whatever the outcome.

use std::collections::BTreeSet;
use std::io;
use std::net::Ipv4Addr;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use amber_control::Hub;
use amber_sites::supervisor::{OpenExport, Supervisor};
use futures_util::stream::{FuturesUnordered, StreamExt};
use tokio::net::TcpListener;
use tokio::time::{sleep, timeout};

use super::calls::Caller;
use super::job::{Cause, Outcome};
use super::monitor::HelperMonitor;
use super::{Failure, Job};
use crate::scratch_supervisor;
use crate::state::remove_tree;

const READY_WITHIN: Duration = Duration::from_secs(30);
/// A call fails a moment before the crash that caused it is reported.
const LAST_OUTPUT_WAIT: Duration = Duration::from_secs(2);

/// `interruption` ends the work, but not the cleaning up.
pub(super) async fn run(job: &Job, interruption: impl Future<Output = ()>) -> Outcome {
    let folder = make_folder().map_err(|error| {
        let place = std::env::temp_dir();
        cannot_start(format!(
            "no folder can be made in {}: {error}",
            place.display()
        ))
    })?;
    let hub = Hub::default();
    let mut monitor = HelperMonitor::new(&hub, &job.plan);
    let supervisor = scratch_supervisor(run_id(&folder), &folder, hub);
    let outcome = tokio::select! {
        biased;
        () = interruption => Err(Failure::Interrupted),
        outcome = consult(job, &supervisor, &mut monitor) => outcome,
    };
    // Their state is thrown away, so a grace period would only keep the user waiting.
    supervisor.force();
    monitor.during(supervisor.shut_down()).await;
    let removed = remove_tree(&folder);
    let answers = outcome?;
    if let Some(moniker) = monitor.still_running() {
        return Err(Failure::Stop(format!("{moniker} did not stop")));
    }
    removed.map_err(|e| Failure::Stop(format!("cannot remove {}: {e}", folder.display())))?;
    Ok(answers)
}

fn cannot_start(cause: impl ToString) -> Failure {
    Failure::Start(cause.to_string().into())
}

fn make_folder() -> io::Result<PathBuf> {
    let mut builder = tempfile::Builder::new();
    builder.permissions(PermissionsExt::from_mode(0o700));
    Ok(builder.prefix("amber-overlays-").tempdir()?.keep())
}

fn run_id(folder: &Path) -> String {
    let name = folder.file_name().unwrap_or_default().to_string_lossy();
    name.trim_start_matches("amber-").to_lowercase()
}

async fn consult(job: &Job, supervisor: &Supervisor, monitor: &mut HelperMonitor) -> Outcome {
    supervisor.apply(job.plan.clone());
    let (mut callers, mut exports) = (Vec::new(), Vec::new());
    for application in &job.overlays.applications {
        let opened = open(supervisor, &application.export).await;
        let (caller, export) = opened.map_err(cannot_start)?;
        callers.push(caller);
        exports.push(export);
    }
    become_ready(job, supervisor, &callers, monitor).await?;
    let mut outcome = monitor.during(ask_all(job, &callers)).await;
    if let Err(Failure::Call(index, cause)) = &mut outcome {
        let name = &job.overlays.applications[*index].name;
        if let Ok(ending) = timeout(LAST_OUTPUT_WAIT, monitor.first_failure(name)).await {
            cause.text = format!("{}; {ending}", cause.text);
        }
        cause.details.extend(monitor.last_lines(name));
    }
    outcome
}

async fn open(supervisor: &Supervisor, export: &str) -> anyhow::Result<(Caller, OpenExport)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let caller = Caller::new(listener.local_addr()?)?;
    Ok((caller, supervisor.open_export(export, listener)))
}

async fn become_ready(
    job: &Job,
    supervisor: &Supervisor,
    callers: &[Caller],
    monitor: &mut HelperMonitor,
) -> Result<(), Failure> {
    let mut awaited = BTreeSet::from_iter(0..callers.len());
    let ready = async {
        // Until its program runs, a link answers in its place.
        supervisor.settled().await;
        let probes = callers.iter().enumerate();
        let probes = probes.map(|(index, caller)| async move {
            caller.wait_until_ready().await;
            index
        });
        let mut probes: FuturesUnordered<_> = probes.collect();
        while let Some(index) = probes.next().await {
            awaited.remove(&index);
        }
    };
    let ending = tokio::select! {
        biased;
        ending = monitor.first_failure("") => Some(ending),
        () = ready => return Ok(()),
        () = sleep(READY_WITHIN) => None,
    };
    let text = ending.unwrap_or_else(|| {
        let is_late = |index: &usize| !monitor.is_running(&job.overlays.applications[*index].name);
        let late = Vec::from_iter(awaited.iter().copied().filter(is_late));
        let names = if late.is_empty() {
            job.names(awaited)
        } else {
            job.names(late)
        };
        format!("{names} did not answer in {} s", READY_WITHIN.as_secs())
    });
    let details = monitor.delays().chain(monitor.last_lines("")).collect();
    Err(Failure::Start(Cause { text, details }))
}

/// Ends at the first failure.
async fn ask_all(job: &Job, callers: &[Caller]) -> Outcome {
    let calls = callers.iter().enumerate();
    let calls = calls.map(|(index, caller)| async move { (index, ask(job, index, caller).await) });
    let mut calls: FuturesUnordered<_> = calls.collect();
    let mut answers = vec![String::new(); callers.len()];
    while let Some((index, answer)) = calls.next().await {
        answers[index] = answer?;
    }
    Ok(answers)
}

async fn ask(job: &Job, index: usize, caller: &Caller) -> Result<String, Failure> {
    let answer = caller.ask(job.overlays.applications[index].request()).await;
    let answer = answer.map_err(|cause| Failure::Call(index, cause))?;
    let (overlays, text) = (job.overlays.clone(), answer.clone());
    let check = move || overlays.applications[index].check(&text);
    match tokio::task::spawn_blocking(check).await {
        Ok(Ok(())) => Ok(answer),
        _ => Err(Failure::Answer(index, answer)),
    }
}
