use std::fmt;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    #[serde(flatten)]
    pub state: State,
    /// When the current instance was launched.
    pub started: Option<SystemTime>,
    /// How many instances there have been before the current or last one.
    pub restarts: u32,
    /// What caused the last restart, such as `env.TENANT`.
    pub restart_reason: Option<String>,
    /// Activity or a problem in addition to the state, such as a build while the old instance serves.
    pub note: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum State {
    /// Not started yet, or stopped on request.
    Stopped,
    /// Waiting for these providers to be ready.
    Waiting {
        on: Vec<String>,
    },
    /// On its way to being ready; `step` says how far it is.
    Starting {
        step: String,
    },
    Running,
    Paused,
    Stopping,
    Exited {
        exit: Exit,
        /// It ended before its endpoints answered.
        before_ready: bool,
    },
    /// It could not be launched; `cause` includes the remedy.
    Failed {
        cause: String,
        /// All it needs is a value for an input, and it starts once that is given.
        #[serde(default)]
        lacks_input: bool,
        #[serde(default)]
        kind: FailureKind,
        /// The remedy alone, if the site names one apart from the cause.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        help: Option<String>,
    },
}

/// Tells a mistake from what may pass.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FailureKind {
    /// Its manifest, settings or files must change.
    Program,
    /// Its site does not answer or lacks something, so it may start later as it is.
    Unavailable,
    #[default]
    #[serde(other)]
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Exit {
    Code(i32),
    Signal(i32),
}

impl Exit {
    pub const KILLED: Self = Self::Signal(nix::libc::SIGKILL);

    pub fn is_success(self) -> bool {
        self == Self::Code(0)
    }
}

impl fmt::Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Code(code) => write!(f, "exited with code {code}"),
            Self::Signal(number) => match nix::sys::signal::Signal::try_from(number) {
                Ok(signal) => write!(f, "killed by {signal}"),
                Err(_) => write!(f, "killed by signal {number}"),
            },
        }
    }
}

/// The state in words.
impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stopped => f.write_str("stopped"),
            Self::Waiting { on } => write!(f, "waiting on {}", on.join(", ")),
            Self::Starting { step } => write!(f, "starting: {step}"),
            Self::Running => f.write_str("running"),
            Self::Paused => f.write_str("paused"),
            Self::Stopping => f.write_str("stopping"),
            Self::Exited { exit, .. } => exit.fmt(f),
            Self::Failed {
                cause, lacks_input, ..
            } if *lacks_input => write!(f, "waiting: {cause}"),
            Self::Failed { cause, .. } => write!(f, "failed to start: {cause}"),
        }
    }
}

/// What all of a program's processes use.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Usage {
    /// 100 is one whole core.
    pub cpu_percent: u32,
    pub memory_bytes: u64,
}
