//! What a workbench needs of a run, whether that is in this process or another.

use std::path::Path;
use std::sync::Arc;

use amber_compiler::Diagnostic;

use super::{Command, Event};

pub const ROOT_NAMES: [&str; 2] = ["scenario.json5", "root.json5"];

/// Gives all the problems that the project would have if a file held some unsaved text. It blocks.
pub type Checker = Arc<dyn Fn(&Path, &str) -> Vec<Diagnostic> + Send + Sync>;

pub trait Client {
    /// A command to a run that has ended is dropped; `recv` then returns `None`.
    fn send(&self, command: Command);

    /// Cancel safe. `None` once the run is gone.
    fn recv(&mut self) -> impl Future<Output = Option<Event>>;

    fn try_recv(&mut self) -> Option<Event>;

    /// Whether leaving stops the run.
    fn owns_run(&self) -> bool;

    fn checker(&self) -> Checker;

    /// Detaches from another process's run, or stops this process's run and waits for it.
    fn close(self) -> impl Future<Output = ()>;
}
