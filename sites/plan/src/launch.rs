//! Decides what a rendered program launches, and from which file.

use std::path::{Path, PathBuf};

use amber_compiler::evaluate::{RenderedLaunch, Text};
use amber_compiler::scenario::{CatalogEntry, Component, Egress, Launch};
use url::Url;

use super::file_set::lexically_normal;
use super::{Container, Native, Vm, Workload};

/// The component's manifest, if that is a local file.
pub(super) fn manifest_path(component: &Component) -> Option<PathBuf> {
    local_path(component.resolved_url.as_ref()?)
}

fn local_path(url: &Url) -> Option<PathBuf> {
    (url.scheme() == "file").then(|| url.to_file_path().ok())?
}

/// The file that a catalog's manifest would run, if that is known already.
pub fn executable_of(entry: &CatalogEntry) -> Option<PathBuf> {
    let Launch::Native { path, .. } = entry.launch()? else {
        return None;
    };
    let manifest = local_path(&Url::parse(&entry.source_ref).ok()?);
    located(
        path.as_literal().filter(|path| !path.is_empty())?,
        manifest.as_deref().and_then(Path::parent),
    )
    .ok()
}

pub(super) fn workload(
    rendered: &RenderedLaunch,
    declared: &Launch,
    folder: Option<&Path>,
) -> Result<Workload, String> {
    let values = |texts: &[Text]| texts.iter().map(|text| text.value.clone()).collect();
    let value = |text: &Option<Text>| text.as_ref().map(|text| text.value.clone());
    Ok(match rendered {
        RenderedLaunch::Native { path, args } => Workload::Native(Native {
            executable: match declared.settings().command {
                Some(_) => path.value.clone().into(),
                None => executable(path, folder)?,
            },
            args: values(args),
            folder: folder.map(Path::to_owned),
        }),
        RenderedLaunch::Container { image, entrypoint } => Workload::Container(Container {
            image: image.value.clone(),
            entrypoint: values(entrypoint),
            build: None,
            context: None,
        }),
        RenderedLaunch::Vm {
            image,
            cpus,
            memory_mib,
            user_data,
            vendor_data,
        } => Workload::Vm(Vm {
            image: located(&image.value, folder)?,
            cpus: *cpus,
            memory_mib: *memory_mib,
            user_data: value(user_data),
            vendor_data: value(vendor_data),
            egress: matches!(declared, Launch::Vm(vm) if vm.egress == Egress::Optional),
        }),
    })
}

fn executable(path: &Text, folder: Option<&Path>) -> Result<PathBuf, String> {
    if let Some(root_path) = path.sources.iter().flat_map(|s| &s.root_paths).next() {
        return Err(format!(
            "`path` must be known at compile time, but depends on the input config.{root_path}; \
             set that value in the parent's `config`"
        ));
    }
    let name = &path.value;
    if !name.contains('/') {
        return Err(format!(
            "`{name}` is a bare name, and PATH is not searched; write `./{name}` for a file beside \
             the manifest, or `path: \"/usr/bin/env\"` with `{name}` as the first argument"
        ));
    }
    located(name, folder)
}

fn located(path: &str, folder: Option<&Path>) -> Result<PathBuf, String> {
    match folder {
        _ if path.starts_with('/') => Ok(path.into()),
        Some(folder) => Ok(lexically_normal(&folder.join(path))),
        None => Err(format!(
            "`{path}` is relative, but its manifest is not a local file; use an absolute path"
        )),
    }
}
