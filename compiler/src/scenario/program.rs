//! What a component runs.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

use super::command::list_or_line;
use super::{Argument, EnvValue, Interpolated, Mount, Settings};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Written", try_from = "Written")]
pub struct Program {
    pub launch: Launch,
    /// Always empty for a VM.
    pub env: BTreeMap<String, EnvValue>,
    pub endpoints: Vec<Endpoint>,
    pub mounts: Vec<Mount>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Launch {
    Container {
        image: Interpolated,
        entrypoint: Vec<Argument>,
    },
    Native {
        path: Interpolated,
        args: Vec<Argument>,
    },
    Vm(Box<Vm>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Vm {
    pub image: Interpolated,
    pub cpus: Scalar,
    pub memory_mib: Scalar,
    pub cloud_init: CloudInit,
    pub egress: Egress,
}

/// A number, or text that must come to one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a whole number or a string")]
pub enum Scalar {
    Number(u32),
    Text(Interpolated),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CloudInit {
    pub user_data: Option<Interpolated>,
    pub vendor_data: Option<Interpolated>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Egress {
    #[default]
    None,
    Optional,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Endpoint {
    pub name: String,
    pub port: u16,
    #[serde(default)]
    pub protocol: Protocol,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Protocol {
    #[default]
    Http,
    Https,
    Tcp,
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    #[serde(skip_serializing_if = "Option::is_none")]
    image: Option<Interpolated>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(deserialize_with = "list_or_line")]
    entrypoint: Option<Vec<Argument>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<Interpolated>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(deserialize_with = "list_or_line")]
    args: Option<Vec<Argument>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    env: BTreeMap<String, EnvValue>,
    #[serde(skip_serializing_if = "Option::is_none")]
    network: Option<Network>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    mounts: Vec<Mount>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vm: Option<WrittenVm>,
    #[serde(flatten)]
    settings: Settings,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenVm {
    image: Interpolated,
    cpus: Scalar,
    memory_mib: Scalar,
    network: Option<Network>,
    #[serde(default)]
    mounts: Vec<Mount>,
    #[serde(default)]
    cloud_init: CloudInit,
    #[serde(default)]
    egress: Egress,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Network {
    endpoints: Vec<Endpoint>,
}

impl From<Program> for Written {
    fn from(program: Program) -> Self {
        let endpoints = program.endpoints;
        let mut written = Self {
            env: program.env,
            network: (!endpoints.is_empty()).then_some(Network { endpoints }),
            mounts: program.mounts,
            settings: program.launch.settings().clone(),
            ..Self::default()
        };
        match program.launch {
            Launch::Container { image, entrypoint } => {
                (written.image, written.entrypoint) = (Some(image), Some(entrypoint));
            }
            Launch::Native { .. } if written.settings.command.is_some() => {}
            Launch::Native { path, args } => {
                (written.path, written.args) = (Some(path), Some(args));
            }
            Launch::Vm(vm) => {
                written.vm = Some(WrittenVm {
                    image: vm.image,
                    cpus: vm.cpus,
                    memory_mib: vm.memory_mib,
                    network: written.network.take(),
                    mounts: std::mem::take(&mut written.mounts),
                    cloud_init: vm.cloud_init,
                    egress: vm.egress,
                });
            }
        }
        written
    }
}

impl TryFrom<Written> for Program {
    type Error = &'static str;

    fn try_from(written: Written) -> Result<Self, Self::Error> {
        let Written {
            env,
            mut network,
            mut mounts,
            ..
        } = written;
        let bare = env.is_empty() && network.is_none() && mounts.is_empty();
        let has_command = written.settings.command.is_some();
        let container = (written.image, written.entrypoint);
        let launch = match (container, (written.path, written.args), written.vm) {
            ((Some(image), entrypoint), (None, None), None) => Launch::Container {
                image,
                entrypoint: entrypoint.unwrap_or_default(),
            },
            ((None, None), (Some(path), args), None) if !has_command => Launch::Native {
                path,
                args: args.unwrap_or_default(),
            },
            ((None, None), (None, None), None) if has_command => {
                Launch::of_command(Settings::default())
            }
            ((None, None), (None, None), Some(vm)) if bare => {
                (network, mounts) = (vm.network, vm.mounts);
                Launch::Vm(Box::new(Vm {
                    image: vm.image,
                    cpus: vm.cpus,
                    memory_mib: vm.memory_mib,
                    cloud_init: vm.cloud_init,
                    egress: vm.egress,
                }))
            }
            _ => return Err("a program has one of `image`, `path` and `vm`, with its own fields"),
        };
        Ok(Self {
            launch: launch.with(written.settings),
            env,
            endpoints: network.unwrap_or_default().endpoints,
            mounts,
        })
    }
}
