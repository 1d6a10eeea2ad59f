//! Checks a new container, and rewrites each reference in it to the id that was checked.

use std::collections::BTreeMap;

use serde_json::Value;

use super::Gateway;
use super::engine::Kind;
use super::fields::Fields;
use super::host::{ENDPOINT, MOUNT, VOLUME_DRIVER};
use super::refusal::Refusal;

impl Gateway {
    pub(super) async fn check_container(&self, body: &mut Fields) -> Result<(), Refusal> {
        let mut host = body.inner("HostConfig")?;
        self.check_host_config("HostConfig.", &host)?;
        self.require_empty("VolumeDriver", body)?;
        self.require_empty("MacAddress", body)?;
        self.check_namespaces(&mut host).await?;
        self.check_neighbours(&mut host).await?;
        self.check_binds(&host).await?;
        self.check_mounts(&mut host).await?;
        self.check_endpoints(body).await?;
        if self.guards_host {
            // With it, a container could pose as the router to the others on its bridge.
            let mut dropped = match host.get("CapDrop").as_str() {
                Some(only) => vec![only.to_owned()],
                None => host.read("CapDrop")?,
            };
            dropped.push("NET_RAW".to_owned());
            host.set("CapDrop", dropped);
        }
        // Always present, or older engines would look for its fields in the body itself.
        body.set("HostConfig", host);
        Ok(())
    }

    async fn check_namespaces(&self, host: &mut Fields) -> Result<(), Refusal> {
        for field in ["NetworkMode", "PidMode", "IpcMode"] {
            let mode: String = host.read(field)?;
            match mode.strip_prefix("container:") {
                Some(name) => host.set(field, format!("container:{}", self.container(name).await?)),
                None if field == "NetworkMode" => host.set(field, self.network(&mode).await?),
                None if ["", "none", "private", "shareable"].contains(&&*mode) => {}
                None => self.reaches_host(&format!("HostConfig.{field} {mode:?}"))?,
            }
        }
        Ok(())
    }

    async fn check_neighbours(&self, host: &mut Fields) -> Result<(), Refusal> {
        for field in ["VolumesFrom", "Links"] {
            let mut entries: Vec<String> = host.read(field)?;
            for entry in &mut entries {
                *entry = match entry.split_once(':') {
                    Some((name, rest)) => format!("{}:{rest}", self.container(name).await?),
                    // A link's alias is by default the name that it was given.
                    None if field == "Links" => format!("{}:{entry}", self.container(entry).await?),
                    None => self.container(entry).await?,
                };
            }
            if !entries.is_empty() {
                host.set(field, entries);
            }
        }
        Ok(())
    }

    async fn check_binds(&self, host: &Fields) -> Result<(), Refusal> {
        for bind in host.read::<Vec<String>>("Binds")? {
            match bind.split_once(':') {
                Some((source, _)) if source.starts_with(['/', '.']) => {
                    self.reaches_host(&format!("the mount of {source:?}"))?;
                }
                Some((volume, _)) => drop(self.owned(Kind::Volume, volume).await?),
                // An anonymous volume.
                None => {}
            }
        }
        Ok(())
    }

    async fn check_mounts(&self, host: &mut Fields) -> Result<(), Refusal> {
        let mut mounts = Vec::new();
        for mount in host.read::<Vec<Value>>("Mounts")? {
            let mut mount = Fields::of(mount, "a mount")?;
            let (kind, source): (String, String) = (mount.read("Type")?, mount.read("Source")?);
            if kind == "bind" {
                self.reaches_host(&format!("the mount of {source:?}"))?;
            }
            self.apply(&MOUNT, "HostConfig.Mounts.", &mount)?;
            // Podman takes a mount with no type for a volume.
            if ["volume", ""].contains(&&*kind) {
                let mut options = mount.inner("VolumeOptions")?;
                let driver = options.inner("DriverConfig")?;
                self.apply(&VOLUME_DRIVER, "VolumeOptions.DriverConfig.", &driver)?;
                if !source.is_empty() {
                    self.owned(Kind::Volume, &source).await?;
                }
                self.owner.label(&mut options)?;
                mount.set("VolumeOptions", options);
            }
            mounts.push(mount);
        }
        if !mounts.is_empty() {
            host.set("Mounts", mounts);
        }
        Ok(())
    }

    async fn check_endpoints(&self, body: &mut Fields) -> Result<(), Refusal> {
        let mut networking = body.inner("NetworkingConfig")?;
        let mut endpoints = BTreeMap::new();
        for (network, endpoint) in networking.read::<BTreeMap<String, Value>>("EndpointsConfig")? {
            let mut endpoint = Fields::of(endpoint, "an endpoint")?;
            self.apply(&ENDPOINT, "EndpointsConfig.", &endpoint)?;
            // The engine prefers this to the endpoint's key.
            let id = self.network(&endpoint.read::<String>("NetworkID")?).await?;
            endpoint.set("NetworkID", id);
            endpoints.insert(self.network(&network).await?, endpoint);
        }
        if !endpoints.is_empty() {
            networking.set("EndpointsConfig", endpoints);
            body.set("NetworkingConfig", networking);
        }
        Ok(())
    }

    async fn container(&self, name: &str) -> Result<String, Refusal> {
        self.owned(Kind::Container, name.trim_start_matches('/'))
            .await
    }

    async fn network(&self, name: &str) -> Result<String, Refusal> {
        match name {
            "" | "default" | "bridge" | "none" => {}
            // Docker knows no such mode, and would look for anyone's network of that name.
            "private" => return Ok("default".to_owned()),
            "host" => self.reaches_host("the network \"host\"")?,
            _ => return self.owned(Kind::Network, name).await,
        }
        Ok(name.to_owned())
    }
}
