//! A command's tokio runtime, and the signals that end its work.

use std::io;

use anyhow::Result;
use futures_util::future::select_all;
use tokio::signal::unix::{Signal, SignalKind, signal};

/// Runs a command's asynchronous part, and does not wait for a thread that is stuck in a write.
pub fn block_on<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(work);
    runtime.shutdown_background();
    result
}

/// The same for work that a signal ends, which is no failure.
pub fn until_signalled<T>(work: impl Future<Output = Result<T>>) -> Result<()> {
    block_on(async {
        let mut signals = Signals::catch()?;
        tokio::select! {
            () = signals.next() => Ok(()),
            result = work => result.map(drop),
        }
    })
}

/// The requests to end: Ctrl-C, SIGTERM and a terminal that has closed.
pub struct Signals(Vec<Signal>);

impl Signals {
    /// From now on, these signals no longer end the process by themselves.
    pub fn catch() -> io::Result<Self> {
        let hangup = (!is_under_nohup()).then(SignalKind::hangup);
        let kinds = [SignalKind::interrupt(), SignalKind::terminate()];
        let signals = kinds.into_iter().chain(hangup).map(signal);
        signals.collect::<io::Result<_>>().map(Self)
    }

    /// Cancel safe.
    pub async fn next(&mut self) {
        select_all(self.0.iter_mut().map(|signal| Box::pin(signal.recv()))).await;
    }
}

fn is_under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let ignored = ignored.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    // SIGHUP is signal 1, and so the lowest bit.
    ignored.is_some_and(|mask| mask & 1 != 0)
}
