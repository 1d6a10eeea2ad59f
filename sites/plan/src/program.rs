use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use amber_control::SiteKind;

use super::{Framework, Protocol, Route, Target};

#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    pub moniker: String,
    /// `c<id>-<slug>`. Ids shift with edits, so a new name is no reason to restart.
    pub name: String,
    pub site_id: String,
    pub site: SiteKind,
    /// What to launch, or why nothing can be, with the remedy.
    pub workload: Result<Workload, String>,
    /// Nothing can be launched because a required input has no value.
    pub lacks_input: bool,
    /// The manifest's own entries, which win over those amber adds.
    pub env: BTreeMap<String, String>,
    pub files: Vec<ConfigFile>,
    pub storage: Vec<StorageMount>,
    /// The paths at which it mounts `framework.docker`.
    pub docker_sockets: Vec<String>,
    /// The paths at which it mounts `framework.kvm`.
    pub kvm_devices: Vec<String>,
    pub endpoints: Vec<Endpoint>,
    /// One for each edge, in edge order.
    pub slots: Vec<Slot>,
    /// A content hash for each local file whose change restarts the program.
    pub sources: BTreeMap<PathBuf, u64>,
    pub terminal: bool,
    pub restart: Restart,
    pub settings: Settings,
}

impl Program {
    /// Why this version cannot be launched, if the one `before` it could.
    pub fn broken_since(&self, before: &Self) -> Option<&String> {
        self.workload
            .as_ref()
            .err()
            .filter(|_| before.workload.is_ok())
    }

    /// Whether it is started by `command` or `direct`.
    pub fn has_command(&self) -> bool {
        self.settings.command.is_some()
    }

    /// Its `cwd`, unless that is left to the site.
    pub fn cwd(&self) -> Option<&Path> {
        self.settings.cwd.as_deref()
    }

    /// The host's paths that it may change, as written and with their links resolved.
    pub fn writes(&self) -> impl Iterator<Item = &PathBuf> {
        (self.settings.writes.iter()).flat_map(|path| [&path.written, &path.real])
    }

    pub fn uses_docker(&self) -> bool {
        let is_gateway = |slot: &Slot| slot.route.target == Target::Framework(Framework::Docker);
        !self.docker_sockets.is_empty() || self.slots.iter().any(is_gateway)
    }
}

/// What the manifest and `workbench.json5` together say about how a program runs.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    /// `command` or `direct`. A native workload then holds these words, the first as typed.
    /// For a container they replace the image's `CMD`.
    pub command: Option<Vec<String>>,
    /// The words are those of `direct`.
    pub is_direct: bool,
    /// Absolute: on the host for a direct program, otherwise in its own file system.
    pub cwd: Option<PathBuf>,
    /// Also holds a `cwd` that the manifest's folder does not.
    pub reads: Vec<HostPath>,
    pub writes: Vec<HostPath>,
    /// The real paths of the files that tell amber what to run.
    pub protected: Arc<BTreeSet<PathBuf>>,
    /// The root manifest's folder, for a direct program that comes from its files.
    pub project: Option<PathBuf>,
    /// Absolute. Their variables are in the program's `env`, except in a compiled output.
    pub env_files: Vec<PathBuf>,
    pub stop: Stop,
}

impl Settings {
    /// Whether `writes` holds this real path.
    pub fn may_write(&self, real: &Path) -> bool {
        self.writes.iter().any(|path| real.starts_with(&path.real))
    }

    /// Those of the protected files that `writes` would otherwise let the program change.
    pub fn protected_from_writes(&self) -> Vec<PathBuf> {
        let beneath = self.writes.iter().flat_map(|HostPath { real, .. }| {
            let later = self.protected.range(real.clone()..);
            later.take_while(move |file| file.starts_with(real))
        });
        beneath.cloned().collect()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct HostPath {
    /// Absolute.
    pub written: PathBuf,
    /// Where it led when that was checked. It need not exist.
    pub real: PathBuf,
}

/// Where a field is `None`, the site decides.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stop {
    /// A name such as `SIGINT`, since the numbers differ between systems.
    pub signal: Option<String>,
    pub grace: Option<Duration>,
}

impl Stop {
    /// The grace as engines and clusters count it.
    pub fn whole_seconds(&self) -> Option<u64> {
        self.grace.map(|grace| grace.as_secs_f64().ceil() as u64)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Workload {
    Native(Native),
    Container(Container),
    Vm(Vm),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Native {
    /// Absolute, except that a command's first word is as typed.
    pub executable: PathBuf,
    pub args: Vec<String>,
    /// The folder of the program's manifest, if that is a local file.
    pub folder: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Container {
    pub image: String,
    pub entrypoint: Vec<String>,
    pub build: Option<Build>,
    /// The kubectl context, on a Kubernetes site that names one.
    pub context: Option<String>,
}

/// The context's files are among the program's `sources`.
#[derive(Clone, Debug, PartialEq)]
pub struct Build {
    /// Absolute.
    pub context: PathBuf,
    /// Relative to the context.
    pub dockerfile: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Vm {
    /// Absolute.
    pub image: PathBuf,
    pub cpus: u32,
    pub memory_mib: u32,
    pub user_data: Option<String>,
    pub vendor_data: Option<String>,
    pub egress: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct ConfigFile {
    pub path: String,
    pub content: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct StorageMount {
    pub path: String,
    /// The moniker of the component that declares the resource.
    pub owner: String,
    pub name: String,
    pub size: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Endpoint {
    pub name: String,
    pub port: u16,
    pub protocol: Protocol,
    /// It is bound or exported, so the program is ready only once it answers.
    pub awaited: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Slot {
    /// The loopback port at which the program finds it.
    pub port: u16,
    pub weak: bool,
    pub route: Route,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Restart {
    #[default]
    Never,
    OnFailure,
    Always,
}

impl StorageMount {
    /// For the tests of this and other crates.
    pub fn at_data(owner: &str, name: &str) -> Self {
        Self {
            path: "/data".into(),
            owner: owner.into(),
            name: name.into(),
            size: None,
        }
    }
}
