//! Commands in, events out: all that a workbench or a script knows of a run.
//!
//! Nothing here ever holds a secret, apart from the answers in [`Command::Provide`].

mod command;
mod event;
mod exchange;
mod hub;
mod status;
mod topology;

pub use command::{Command, ProgramCommand};
pub use event::{Event, ExportUrl, MissingInput, Notice, Problems, RunInfo, RunPhase, Severity};
pub use exchange::{Body, EdgeRate, Exchange, Message, StreamEvent};
pub use hub::{Hub, Subscription};
pub use status::{Exit, State, Status, Usage};
pub use topology::{
    Detail, EdgeInfo, EdgeKind, Node, Origin, ProgramInfo, Pruned, SiteKind, Topology,
};
