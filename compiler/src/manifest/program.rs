//! A program as it is declared, before its endpoints and mounts are expanded.

use std::collections::BTreeMap;

use serde::ser::{Error, SerializeMap};
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::scenario::{CloudInit, Egress, EnvValue, Guard, Interpolated, Launch, Scalar};

#[derive(Debug)]
pub(crate) struct ProgramDecl {
    pub launch: Launch,
    pub env: BTreeMap<String, EnvValue>,
    /// The endpoints, if `network` is written.
    pub network: Option<Vec<EndpointDecl>>,
    pub mounts: Vec<MountDecl>,
}

#[derive(Debug)]
pub(crate) struct EndpointDecl {
    pub guard: Guard,
    pub name: Interpolated,
    pub port: Scalar,
    pub protocol: Interpolated,
    /// The provide whose `port` stands for it.
    pub provide: Option<String>,
}

#[derive(Debug)]
pub(crate) struct MountDecl {
    pub guard: Guard,
    pub name: Option<Interpolated>,
    pub path: Interpolated,
    pub from: Interpolated,
}

impl ProgramDecl {
    pub fn endpoints(&self) -> &[EndpointDecl] {
        self.network.as_deref().unwrap_or_default()
    }
}

#[derive(Serialize)]
struct Network<'a> {
    endpoints: &'a [EndpointDecl],
    #[serde(skip_serializing_if = "Option::is_none")]
    egress: Option<Egress>,
}

#[derive(Serialize)]
struct CanonicalVm<'a> {
    image: &'a Interpolated,
    cpus: &'a Scalar,
    memory_mib: &'a Scalar,
    network: Option<Network<'a>>,
    mounts: &'a [MountDecl],
    cloud_init: &'a CloudInit,
}

impl Serialize for ProgramDecl {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let network = |egress| {
            let endpoints = self.network.as_deref()?;
            Some(Network { endpoints, egress })
        };
        let mut map = serializer.serialize_map(None)?;
        let settings = self.launch.settings();
        if let Value::Object(members) = serde_json::to_value(settings).map_err(S::Error::custom)? {
            for (key, value) in &members {
                map.serialize_entry(key, value)?;
            }
        }
        match &self.launch {
            Launch::Native { .. } if settings.command.is_some() => {}
            Launch::Container { image, entrypoint } => {
                map.serialize_entry("image", image)?;
                map.serialize_entry("entrypoint", entrypoint)?;
            }
            Launch::Native { path, args } => {
                map.serialize_entry("path", path)?;
                map.serialize_entry("args", args)?;
            }
            Launch::Vm(vm) => {
                let vm = CanonicalVm {
                    image: &vm.image,
                    cpus: &vm.cpus,
                    memory_mib: &vm.memory_mib,
                    network: network(Some(vm.egress)),
                    mounts: &self.mounts,
                    cloud_init: &vm.cloud_init,
                };
                map.serialize_entry("vm", &vm)?;
                return map.end();
            }
        }
        map.serialize_entry("env", &self.env)?;
        map.serialize_entry("network", &network(None))?;
        map.serialize_entry("mounts", &self.mounts)?;
        map.end()
    }
}

impl Serialize for EndpointDecl {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        if let Some(when) = &self.guard.when {
            map.serialize_entry("when", when)?;
        }
        if let Some(each) = &self.guard.each {
            map.serialize_entry("each", each)?;
        }
        map.serialize_entry("name", &self.name)?;
        map.serialize_entry("port", &self.port)?;
        map.serialize_entry("protocol", &self.protocol)?;
        map.end()
    }
}

impl Serialize for MountDecl {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("when", &self.guard.when)?;
        map.serialize_entry("each", &self.guard.each)?;
        map.serialize_entry("name", &self.name)?;
        map.serialize_entry("path", &self.path)?;
        map.serialize_entry("from", &self.from)?;
        map.end()
    }
}
