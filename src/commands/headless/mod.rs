//! What the commands without a screen share: finding a run, reading it and reporting on it.

mod failure;
mod follow;
mod output;
mod selection;
mod signals;
mod snapshot;

pub use failure::{JsonFlag, Reason, envelope, failure_data};
pub use follow::{Recording, each_line_of_output, print_recording};
pub use output::{age, remark, table};
pub use selection::{RunArgument, RunChoice, require_alive};
pub use signals::Signals;
pub use snapshot::Snapshot;

/// Runs a command's asynchronous part, and does not wait for a thread that is stuck in a write.
pub fn block_on<T>(work: impl Future<Output = anyhow::Result<T>>) -> anyhow::Result<T> {
    let runtime = tokio::runtime::Runtime::new()?;
    let result = runtime.block_on(work);
    runtime.shutdown_background();
    result
}
