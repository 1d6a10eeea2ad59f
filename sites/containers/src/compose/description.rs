//! What the engine is told about a program's container.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use amber_control::private;
use amber_plan::{Program, StorageMount};
use amber_supervisor::kvm;
use amber_supervisor::site::{Launch, SiteError, cannot_write_in};
use bollard::models::{
    ContainerCreateBody, DeviceMapping, HealthConfig, HostConfig, HostConfigLogConfig, Mount,
    MountType, VolumeCreateRequest,
};
use tempfile::TempPath;

use super::docker_context::{DockerContext, read_only_mount};
use super::images::Image;
use super::launcher::PRELOAD;
use super::{gateways, names};
use crate::companion::TOOLS;

/// Dropping this deletes the config files, which may hold secrets. Their mounts live on.
pub(super) struct Mounts {
    all: Vec<Mount>,
    devices: Vec<DeviceMapping>,
    /// The groups that may open the devices.
    groups: Vec<String>,
    _files: Vec<TempPath>,
}

impl Mounts {
    pub async fn stage(
        program: &Program,
        docker_context: &DockerContext,
    ) -> Result<Self, SiteError> {
        let (private, mut all, mut files) = (&docker_context.private, Vec::new(), Vec::new());
        all.push(read_only_mount(
            &docker_context.launcher().await?.folder,
            TOOLS,
        ));
        for storage in &program.storage {
            all.push(volume(docker_context, program, storage).await?);
        }
        for file in &program.files {
            let written = write_for_any_user(private, &file.content);
            let source = written.map_err(cannot_write_in(private))?;
            all.push(read_only_mount(&source, &file.path));
            files.push(source);
        }
        let gateway = gateways::socket_of(docker_context, &program.moniker);
        all.extend(
            program
                .docker_sockets
                .iter()
                .map(|path| read_only_mount(&gateway, path)),
        );
        let devices = Vec::from_iter(program.kvm_devices.iter().map(|path| kvm_device(path)));
        let group = (!devices.is_empty()).then(kvm::group).transpose()?;
        Ok(Self {
            all,
            devices,
            groups: group.iter().map(u32::to_string).collect(),
            _files: files,
        })
    }
}

fn kvm_device(path: &str) -> DeviceMapping {
    DeviceMapping {
        path_on_host: Some(kvm::DEVICE.to_owned()),
        path_in_container: Some(path.to_owned()),
        cgroup_permissions: Some("rw".to_owned()),
    }
}

fn write_for_any_user(folder: &Path, content: &str) -> io::Result<TempPath> {
    let file = private::temporary_file(folder, content.as_bytes())?;
    fs::set_permissions(&file, Permissions::from_mode(0o444))?;
    Ok(file)
}

/// A volume that exists stays as it is. The engine fills a new one from the image.
async fn volume(
    docker_context: &DockerContext,
    program: &Program,
    storage: &StorageMount,
) -> Result<Mount, SiteError> {
    let (name, labels) = names::volume(&docker_context.settings, program, storage);
    let request = VolumeCreateRequest {
        name: Some(name.clone()),
        labels: Some(labels),
        ..VolumeCreateRequest::default()
    };
    let created = docker_context.engine.api.create_volume(request).await;
    created.map_err(|error| docker_context.engine.error("create a volume", &error))?;
    Ok(Mount {
        typ: Some(MountType::VOLUME),
        source: Some(name),
        target: Some(storage.path.clone()),
        ..Mount::default()
    })
}

pub(super) fn describe(
    launch: &Launch,
    image: &Image,
    launcher: &[String],
    shim_container: &str,
    mounts: &Mounts,
) -> ContainerCreateBody {
    let shared = Some(format!("container:{shim_container}"));
    let host = HostConfig {
        network_mode: shared.clone(),
        // So the program ends with the shim container.
        pid_mode: shared,
        init: Some(false),
        mounts: Some(mounts.all.clone()),
        devices: Some(mounts.devices.clone()),
        group_add: Some(mounts.groups.clone()),
        console_size: Some(vec![launch.size.rows.into(), launch.size.columns.into()]),
        // The engine's log would keep secrets unmasked, and grow without limit.
        log_config: Some(HostConfigLogConfig {
            typ: Some("none".to_owned()),
            config: None,
        }),
        ..HostConfig::default()
    };
    ContainerCreateBody {
        image: Some(image.name.clone()),
        entrypoint: Some(launcher.to_vec()),
        cmd: Some(Vec::new()),
        env: Some(environment(launch, image)),
        working_dir: (launch.program.settings.cwd.as_ref()).map(|cwd| cwd.display().to_string()),
        // On a terminal, programs print each line as they write it.
        tty: Some(true),
        open_stdin: Some(launch.program.terminal),
        healthcheck: Some(HealthConfig {
            test: Some(vec!["NONE".to_owned()]),
            ..HealthConfig::default()
        }),
        host_config: Some(host),
        ..ContainerCreateBody::default()
    }
}

/// The engine lays these over the image's own.
fn environment(launch: &Launch, image: &Image) -> Vec<String> {
    let mut env: BTreeMap<&str, &str> = BTreeMap::new();
    env.extend((launch.program.terminal).then_some(("TERM", "xterm-256color")));
    env.extend(launch.env.iter().map(|(name, value)| (&**name, &**value)));
    if image.preload.is_some() || env.contains_key(PRELOAD) {
        env.insert(PRELOAD, "");
    }
    let entries = env.iter().map(|(name, value)| format!("{name}={value}"));
    entries.collect()
}
