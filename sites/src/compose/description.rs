//! What the engine is told about a program's container.

use std::collections::BTreeMap;
use std::fs::Permissions;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use bollard::models::{
    ContainerCreateBody, HealthConfig, HostConfig, HostConfigLogConfig, Mount, MountType,
    MountVolumeOptions,
};
use tempfile::TempPath;

use super::dock::{Dock, read_only_mount};
use super::names;
use crate::plan::{Program, StorageMount};
use crate::site::{Launch, RunSettings, Trouble};

/// Dropping this deletes the config files, which may hold secrets. Their mounts live on.
pub(super) struct Mounts {
    all: Vec<Mount>,
    _files: Vec<TempPath>,
}

impl Mounts {
    pub fn stage(program: &Program, dock: &Dock) -> Result<Self, Trouble> {
        let (settings, private) = (&dock.settings, &dock.private);
        let volumes = program.storage.iter().map(|s| volume(settings, program, s));
        let (mut all, mut files) = (Vec::from_iter(volumes), Vec::new());
        for file in &program.files {
            let written = write_for_any_user(private, &file.content);
            let source =
                written.map_err(|e| format!("cannot write in {}: {e}", private.display()))?;
            all.push(read_only_mount(&source, &file.path));
            files.push(source);
        }
        Ok(Self { all, _files: files })
    }
}

fn write_for_any_user(private: &Path, content: &str) -> io::Result<TempPath> {
    let mut file = tempfile::NamedTempFile::new_in(private)?;
    file.write_all(content.as_bytes())?;
    (file.as_file()).set_permissions(Permissions::from_mode(0o444))?;
    Ok(file.into_temp_path())
}

/// The engine makes the volume on first use, and fills it from the image.
fn volume(settings: &RunSettings, program: &Program, storage: &StorageMount) -> Mount {
    let (name, labels) = names::volume(settings, program, storage);
    Mount {
        typ: Some(MountType::VOLUME),
        source: Some(name),
        target: Some(storage.path.clone()),
        volume_options: Some(MountVolumeOptions {
            labels: Some(labels),
            ..MountVolumeOptions::default()
        }),
        ..Mount::default()
    }
}

pub(super) fn describe(
    launch: &Launch,
    image: &str,
    entrypoint: &[String],
    companion: &str,
    mounts: &Mounts,
) -> ContainerCreateBody {
    let shared = Some(format!("container:{companion}"));
    let host = HostConfig {
        network_mode: shared.clone(),
        // So the program ends with the companion, and gets signals as any process but the first does.
        pid_mode: shared,
        init: Some(false),
        mounts: Some(mounts.all.clone()),
        console_size: Some(vec![launch.size.rows.into(), launch.size.columns.into()]),
        // The engine's log would keep secrets unmasked, and grow without limit.
        log_config: Some(HostConfigLogConfig {
            typ: Some("none".to_owned()),
            config: None,
        }),
        ..HostConfig::default()
    };
    ContainerCreateBody {
        image: Some(image.to_owned()),
        entrypoint: Some(entrypoint.to_vec()),
        cmd: Some(Vec::new()),
        env: Some(environment(launch)),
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
fn environment(launch: &Launch) -> Vec<String> {
    let mut env: BTreeMap<&str, &str> = BTreeMap::new();
    env.extend((launch.program.terminal).then_some(("TERM", "xterm-256color")));
    env.extend(launch.env.iter().map(|(name, value)| (&**name, &**value)));
    let entries = env.iter().map(|(name, value)| format!("{name}={value}"));
    entries.collect()
}
