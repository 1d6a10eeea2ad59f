//! A plan is a value: every program with its site, rendered command, mounts and links.

mod diff;
mod program;
mod route;
mod secrets;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

pub(crate) use diff::{Change, diff};
pub use program::{
    Build, ConfigFile, Container, Endpoint, Native, Program, Restart, Slot, StorageMount, Vm,
    Workload,
};
pub use route::{Caller, Protocol, Provide, Route, Target};
pub use secrets::Secrets;

#[derive(Clone, Debug, Default)]
pub struct Plan {
    /// Identifies the scenario: `sha256:` and base64.
    pub scope: String,
    pub programs: BTreeMap<String, Arc<Program>>,
    pub exports: BTreeMap<String, Route>,
    pub secrets: Secrets,
    /// Files that no program may read, whether or not they exist yet.
    pub hidden: Vec<PathBuf>,
}
