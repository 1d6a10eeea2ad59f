//! Recognises compiled site outputs.

use std::path::{Path, PathBuf};

use amber_control::{ROOT_NAMES, SiteKind};
use amber_sites::outputs::{METADATA_FILE, main_file};

const SITES: [SiteKind; 4] = [
    SiteKind::Direct,
    SiteKind::Vm,
    SiteKind::Compose,
    SiteKind::Kubernetes,
];

pub struct SiteOutput {
    pub site: SiteKind,
    pub folder: PathBuf,
}

impl SiteOutput {
    /// `target` is the folder, or one of the files that say what it is.
    pub fn at(target: &str) -> Option<Self> {
        let path = Path::new(target).canonicalize().ok()?;
        let names_file = |name| path.is_file() && path.ends_with(name);
        let is_named =
            names_file(METADATA_FILE) || SITES.map(main_file).into_iter().any(names_file);
        let folder = if is_named { path.parent()? } else { &path };
        let site = (SITES.into_iter()).find(|&site| folder.join(main_file(site)).is_file())?;
        let folder = folder.to_owned();
        Some(Self { site, folder })
    }

    /// A project may keep a Compose file or a kustomization beside its manifest.
    pub fn is_also_a_project(&self) -> bool {
        let mut manifests = ROOT_NAMES.into_iter().chain(["bundle.json"]);
        manifests.any(|name| self.folder.join(name).is_file())
    }
}
