//! How a program runs: the keys that a 0.5.0 manifest and `workbench.json5` share.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Argument, Interpolated, Launch};

const SIGNALS: [&str; 8] = [
    "SIGTERM", "SIGINT", "SIGQUIT", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGWINCH", "SIGKILL",
];
/// Largest first, in milliseconds.
const UNITS: [(&str, u64); 3] = [("m", 60_000), ("s", 1000), ("ms", 1)];
const LONGEST_GRACE_MS: u64 = 3_600_000;

/// `None` is a key that is not written. Paths are as written.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Settings {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<Vec<Argument>>,
    /// Only `workbench.json5` has it, so it is never stored.
    #[serde(skip)]
    pub direct: Option<Vec<Argument>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cwd: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reads: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub writes: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub env_file: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stop: Option<Stop>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Stop {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) signal: Option<Signal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) grace: Option<Grace>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Signal(&'static str);

/// In milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Grace(u64);

impl Settings {
    pub const KEYS: &[&str] = &[
        "command", "direct", "cwd", "reads", "writes", "env_file", "stop",
    ];

    pub(super) const NONE: Self = Self {
        command: None,
        direct: None,
        cwd: None,
        reads: None,
        writes: None,
        env_file: None,
        stop: None,
    };

    /// Each key that `over` has replaces this one's.
    pub fn under(self, over: &Self) -> Self {
        let over = over.clone();
        Self {
            command: over.command.or(self.command),
            direct: over.direct.or(self.direct),
            cwd: over.cwd.or(self.cwd),
            reads: over.reads.or(self.reads),
            writes: over.writes.or(self.writes),
            env_file: over.env_file.or(self.env_file),
            stop: over.stop.or(self.stop),
        }
    }

    /// Each path that it names, with its key and its place in that key's list.
    pub fn paths(&self) -> impl Iterator<Item = (&'static str, usize, &str)> {
        let lists = [
            ("cwd", Some(self.cwd.as_slice())),
            ("reads", self.reads.as_deref()),
            ("writes", self.writes.as_deref()),
            ("env_file", self.env_file.as_deref()),
        ];
        lists.into_iter().flat_map(|(key, paths)| {
            let paths = paths.unwrap_or_default().iter().enumerate();
            paths.map(move |(index, path)| (key, index, path.as_str()))
        })
    }
}

impl Launch {
    /// A `command` with no `image`. Its `path` and `args` are empty.
    pub(crate) fn of_command(settings: Settings) -> Self {
        let (path, args) = (Interpolated::default(), Vec::new());
        Self::Native { path, args }.with(settings)
    }

    pub fn settings(&self) -> &Settings {
        static NONE: Settings = Settings::NONE;
        let name = match self {
            Self::Container { image: name, .. } | Self::Native { path: name, .. } => name,
            Self::Vm(vm) => &vm.image,
        };
        name.settings.as_deref().unwrap_or(&NONE)
    }

    pub(crate) fn with(mut self, settings: Settings) -> Self {
        let name = match &mut self {
            Self::Container { image: name, .. } | Self::Native { path: name, .. } => name,
            Self::Vm(vm) => &mut vm.image,
        };
        name.settings = (settings != Settings::NONE).then(|| Box::new(settings));
        self
    }

    /// What is launched once `over` has won over the manifest's own settings.
    pub fn under(&self, over: &Settings) -> Self {
        let mut settings = self.settings().clone().under(over);
        match self {
            Self::Vm(_) => return self.clone().with(settings),
            // The manifest's `cwd` is a folder of the image.
            Self::Container { .. } if over.direct.is_some() => settings.cwd.clone_from(&over.cwd),
            Self::Container { .. } => return self.clone().with(settings),
            Self::Native { .. } => {}
        }
        settings.command = settings.direct.clone().or(settings.command);
        match settings.command {
            Some(_) => Self::of_command(settings),
            None => self.clone().with(settings),
        }
    }
}

impl Stop {
    /// A name such as `SIGINT`.
    pub fn signal(&self) -> Option<&'static str> {
        self.signal.map(|Signal(name)| name)
    }

    pub fn grace(&self) -> Option<Duration> {
        self.grace.map(|Grace(ms)| Duration::from_millis(ms))
    }
}

impl FromStr for Signal {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_meant = |name: &&str| *name == text || name.strip_prefix("SIG") == Some(text);
        let found = SIGNALS.into_iter().find(is_meant).map(Self);
        found.ok_or_else(|| format!("`{text}` is not one of {}", SIGNALS.join(", ")))
    }
}

impl FromStr for Grace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let ms = UNITS.into_iter().find_map(|(unit, ms)| {
            let count: u32 = text.strip_suffix(unit)?.parse().ok()?;
            Some(u64::from(count) * ms)
        });
        match ms {
            Some(ms @ ..=LONGEST_GRACE_MS) => Ok(Self(ms)),
            Some(_) => Err(format!("`{text}` is longer than the limit, 60m")),
            None => Err(format!(
                "`{text}` is not a duration such as \"500ms\", \"30s\" or \"10m\""
            )),
        }
    }
}

impl fmt::Display for Grace {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let exact = UNITS.into_iter().find(|(_, ms)| self.0.is_multiple_of(*ms));
        let (unit, ms) = exact.unwrap_or(("ms", 1));
        write!(f, "{}{unit}", self.0 / ms)
    }
}

impl Serialize for Grace {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Grace {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        super::from_text(deserializer)
    }
}

impl<'de> Deserialize<'de> for Signal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        super::from_text(deserializer)
    }
}
