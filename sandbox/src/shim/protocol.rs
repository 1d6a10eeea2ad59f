use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::platform::Step;

/// Each request gets one [`Reply`], and only one is under way at a time.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Request {
    /// The first request. It carries the file system's layout if the shim is to build that itself.
    Hello(Vec<Step>),
    Listen {
        port: u16,
    },
    /// A Unix socket that listens at an abstract name.
    #[cfg(target_os = "linux")]
    ListenAbstract(String),
    /// A batch of unconnected TCP sockets.
    Sockets {
        ipv6: bool,
    },
    /// A socket through which the network's packet filter can be set.
    #[cfg(target_os = "linux")]
    Filter,
    /// The mount namespace and, if asked, a listener for the calls that change a folder.
    #[cfg(target_os = "linux")]
    Mirror {
        intercept: bool,
    },
    /// Comes with the program's standard output and error, usually both a pseudo-terminal.
    Spawn(Command),
    Signal(Signal),
    /// Asks the program to end, with the signal of this name.
    Stop(String),
    Totals,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Reply {
    /// Any descriptors that were asked for come with it.
    Done,
    Totals(Totals),
    Failed {
        errno: Option<i32>,
        message: String,
    },
    /// Sent unasked, and last.
    Exited(Exit),
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Command {
    pub executable: PathBuf,
    pub args: Vec<String>,
    pub env: BTreeMap<String, String>,
    pub directory: PathBuf,
    /// The terminal is also its input, and controls it.
    pub interactive: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Signal {
    /// [`Shim::stop`](crate::Shim::stop) with `SIGTERM`.
    Terminate,
    /// Stops every process in the sandbox.
    Freeze,
    Thaw,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Exit {
    Code(i32),
    Signal(i32),
}

/// What the program's processes have used.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Totals {
    pub cpu: Duration,
    pub resident_bytes: u64,
}
