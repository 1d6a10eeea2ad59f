//! What the commands without a screen share: finding a run, reading it and reporting on it.

mod failure;
mod follow;
mod output;
mod selection;
mod snapshot;

pub use failure::{JsonFlag, Reason, envelope, failure_data};
pub use follow::{Recording, each_line_of_output, print_recording};
pub use output::{age, print_status, table};
pub use selection::{RunArgument, RunChoice, require_alive};
pub use snapshot::Snapshot;
