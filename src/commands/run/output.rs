//! Runs a direct or VM output: in the foreground, and only as long as every program does.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, PoisonError};

use amber_compiler::{Compilation, Scenario};
use amber_control::output::Lines;
use amber_control::{Event, Exit, Severity, State};
use amber_engine::loader::Loader;
use amber_engine::runtime::Signals;
use amber_engine::{Connection, Liveness, Run, RunFolder, Settings};
use amber_sites::outputs::log_label;
use amber_sites::supervisor::{Foreground, Stream};
use anyhow::{Context, Result, bail};

use super::stop;
use crate::commands::headless::print_status;

const AFTER_SIGNAL: i32 = 128;

pub async fn run(
    mut settings: Settings,
    loader: Arc<Loader>,
    compilation: Compilation,
    signals: &mut Signals,
) -> Result<ExitCode> {
    let project = &settings.project;
    for earlier in project.storage.runs() {
        match earlier.liveness() {
            Liveness::Alive => bail!("this output is running already; stop that one first"),
            // A finished run's folder holds no storage, so failing to remove it is harmless.
            _ => drop(earlier.remove()),
        }
    }
    let printer = Arc::new(Printer::new(compilation.scenario.iter()));
    let shared = printer.clone();
    settings.foreground = Some(Foreground {
        storage: project
            .output_storage
            .clone()
            .context("this is no output")?,
        print: Arc::new(move |moniker, stream, bytes| shared.feed(moniker, stream, bytes)),
    });
    // Named storage is locked, so only one of two simultaneous starts succeeds.
    settings.persist = Some("output".to_owned());
    settings.keeps_folder = false;
    let run = Run::start(settings, loader, Some(compilation))?;
    let outcome = tokio::select! {
        outcome = first_exit(&run.folder) => outcome,
        () = signals.next() => Ok(ExitCode::SUCCESS),
    };
    stop(run, signals).await;
    printer.finish();
    outcome
}

async fn first_exit(run: &RunFolder) -> Result<ExitCode> {
    let mut connection = Connection::follow(run).await?;
    while let Some(event) = connection.events.recv().await {
        match event {
            Event::Notice(notice) if notice.severity == Severity::Warning => {
                print_status(&format!("warning: {}", notice.text));
            }
            Event::Status { moniker, status } => match status.state {
                State::Failed { cause, .. } => bail!("{moniker} cannot start: {cause}"),
                State::Exited { exit, .. } => {
                    let advice = status.note.iter().map(|note| format!("\n{note}"));
                    print_status(&format!("{moniker} {exit}{}", advice.collect::<String>()));
                    let code = match exit {
                        Exit::Code(code) => code,
                        Exit::Signal(number) => AFTER_SIGNAL + number,
                    };
                    return Ok(u8::try_from(code).map_or(ExitCode::FAILURE, ExitCode::from));
                }
                _ => {}
            },
            _ => {}
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Puts each line on the stream that it was written to, after its program's label.
struct Printer {
    labels: BTreeMap<String, String>,
    lines: Mutex<BTreeMap<(String, Stream), Lines>>,
}

impl Printer {
    fn new<'a>(scenario: impl Iterator<Item = &'a Scenario>) -> Self {
        let components = scenario.flat_map(|scenario| &scenario.components);
        Self {
            labels: components
                .map(|c| (c.moniker.clone(), log_label(c)))
                .collect(),
            lines: Mutex::default(),
        }
    }

    fn feed(&self, moniker: &str, stream: Stream, bytes: &[u8]) {
        let complete = {
            let mut all = self.lines.lock().unwrap_or_else(PoisonError::into_inner);
            all.entry((moniker.to_owned(), stream))
                .or_default()
                .feed(bytes)
        };
        // A slow reader blocks this program's output, but no other task.
        tokio::task::block_in_place(|| self.print(moniker, stream, &complete));
    }

    fn finish(&self) {
        let all = self.lines.lock().unwrap_or_else(PoisonError::into_inner);
        for ((moniker, stream), lines) in all.iter() {
            self.print(moniker, *stream, lines.unfinished());
        }
    }

    fn print<'a>(
        &self,
        moniker: &str,
        stream: Stream,
        lines: impl IntoIterator<Item = &'a String>,
    ) {
        let label = self.labels.get(moniker).map_or("", String::as_str);
        let text: String = lines
            .into_iter()
            .map(|line| format!("[{label}] {line}\n"))
            .collect();
        // A closed pipe must not stop the programs.
        let _ = match stream {
            _ if text.is_empty() => Ok(()),
            Stream::Output => io::stdout().write_all(text.as_bytes()),
            Stream::Errors => io::stderr().write_all(text.as_bytes()),
        };
    }
}
