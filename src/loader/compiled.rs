//! Recognises run plans and compiled site outputs.

use std::path::{Path, PathBuf};

use amber_sites::control::SiteKind;
use amber_sites::outputs::METADATA_FILE;
use serde::Deserialize;

use super::target::ROOT_NAMES;

/// The file by which each kind of output is known.
const SIGNS: [(&str, SiteKind); 4] = [
    ("direct-plan.json", SiteKind::Direct),
    ("vm-plan.json", SiteKind::Vm),
    ("compose.yaml", SiteKind::Compose),
    ("kustomization.yaml", SiteKind::Kubernetes),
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
        let is_named = names_file(METADATA_FILE) || SIGNS.iter().any(|(name, _)| names_file(name));
        let folder = if is_named { path.parent()? } else { &path };
        let (_, site) = SIGNS
            .into_iter()
            .find(|(name, _)| folder.join(name).is_file())?;
        let folder = folder.to_owned();
        Some(Self { site, folder })
    }

    /// A project may keep a Compose file or a kustomization beside its manifest.
    pub fn is_also_a_project(&self) -> bool {
        let mut manifests = ROOT_NAMES.into_iter().chain(["bundle.json"]);
        manifests.any(|name| self.folder.join(name).is_file())
    }
}

pub fn is_run_plan(target: &str) -> bool {
    #[derive(Deserialize)]
    struct Tagged {
        schema: String,
    }
    let path = Path::new(target);
    let bytes = path.is_file().then(|| std::fs::read(path).ok()).flatten();
    let tagged = bytes.and_then(|bytes| serde_json::from_slice::<Tagged>(&bytes).ok());
    path.join("run-plan.json").is_file() || tagged.is_some_and(|t| t.schema == "amber.run.plan")
}
