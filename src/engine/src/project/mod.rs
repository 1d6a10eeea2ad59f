//! What a run is made from: its target, inputs, settings and storage.

mod outside;
mod revision;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf, absolute};

use amber_compiler::{Compilation, Options};
use amber_plan::Development;
use amber_plan::inputs::{Sources, TextFile};
use amber_sites::outputs::{Packaged, SLOTS_FILE};
use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

use super::RunFlags;
use super::state::StorageRoot;
use crate::errors::{as_diagnostic, as_error};
use crate::loader::{Loader, Target};
pub use revision::Revision;

#[derive(Clone, Serialize, Deserialize)]
pub struct Project {
    /// An absolute path or a URL, so that it outlasts a replaced current folder.
    pub target: String,
    /// The root manifest, if it is a local file.
    pub manifest: Option<PathBuf>,
    pub sources: Sources,
    pub storage: StorageRoot,
    /// Where a direct or VM output keeps its storage. Nothing else has this.
    pub output_storage: Option<PathBuf>,
    packaged: Option<Packaged>,
    placement: Option<TextFile>,
    development: Option<TextFile>,
}

impl Project {
    pub fn new(argument: &str, flags: &RunFlags) -> Result<Self> {
        let current_folder = std::env::current_dir().context("cannot find the current folder")?;
        let packaged = Packaged::at(argument.as_ref()).map_err(as_error)?;
        let manifest = match packaged {
            Some(_) => None,
            None => Target::find(argument)?.manifest_path().map(Path::to_owned),
        };
        if let Some(missing) = manifest.as_ref().filter(|path| !path.exists()) {
            bail!("{} does not exist", missing.display());
        }
        let local = manifest
            .clone()
            .or_else(|| Path::new(argument).canonicalize().ok());
        let beside = |name| Some(TextFile::new(manifest.as_ref()?.with_file_name(name)));
        let file = |path: &PathBuf| TextFile::new(absolute(path).unwrap_or_else(|_| path.clone()));
        let config_files = flags.config_files();
        let config_files = config_files.map(|pair| pair.map(|(key, path)| (key, file(&path))));
        let target = local.as_deref().map_or(Ok(argument), as_text)?.to_owned();
        let project = Self {
            target,
            sources: Sources {
                dotenv: beside(".env"),
                env_files: flags.env_files.iter().map(file).collect(),
                environment: environment()?,
                config_files: config_files.collect::<Result<_>>()?,
                answers: BTreeMap::new(),
                current_folder,
            },
            storage: flags.storage.root()?,
            placement: flags.placement.as_ref().map(file),
            development: beside(Development::FILE_NAME),
            manifest,
            output_storage: None,
            packaged: None,
        };
        let mut project = match packaged {
            Some(packaged) => project.unpacking(packaged, flags)?,
            None => project,
        };
        if flags.trust {
            project.trust();
        }
        Ok(project)
    }

    fn unpacking(mut self, packaged: Packaged, flags: &RunFlags) -> Result<Self> {
        ensure!(
            flags.placement.is_none(),
            "--placement cannot change what is compiled; give it to `amber compile --run-plan`"
        );
        if let Some(folder) = packaged.path.parent().filter(|_| packaged.is_output) {
            self.sources.dotenv = Some(TextFile::new(folder.join(SLOTS_FILE)));
            let dotenv = Some(TextFile::new(folder.join(".env"))).filter(TextFile::exists);
            self.sources.env_files.splice(..0, dotenv);
            let name = folder.file_name().unwrap_or_default().display();
            self.output_storage = Some(match flags.storage.storage_root {
                Some(_) => self.storage.path().to_owned(),
                None => folder.with_file_name(format!(".{name}.amber-state")),
            });
            self.storage = StorageRoot::of_output(folder)?;
        }
        self.placement = Some(packaged.placement());
        self.packaged = Some(packaged);
        Ok(self)
    }

    /// A short name, for titles: the folder's for a `scenario.json5`, and otherwise the file's.
    pub fn name(&self) -> String {
        let path = Path::new(&self.target);
        let stem = path.file_stem().unwrap_or_default();
        let is_generic = ["scenario", "root", "bundle"].iter().any(|s| stem == *s);
        let folder = path.parent().and_then(Path::file_name);
        let name = folder.filter(|_| is_generic).unwrap_or(stem);
        name.to_string_lossy().into_owned()
    }

    /// A scenario that has overlays is still to be completed by them.
    pub fn compile(&self, loader: &Loader) -> Compilation {
        self.compile_as(&Options::default(), loader, None)
    }

    /// Leaves the overlays out, so the result is not to be run. `unsaved` stands in for one
    /// file's content.
    pub fn outline(&self, loader: &Loader, unsaved: Option<(&Path, &str)>) -> Compilation {
        let options = Options {
            apply_overlays: false,
            ..Options::default()
        };
        self.compile_as(&options, loader, unsaved)
    }

    fn compile_as(
        &self,
        options: &Options,
        loader: &Loader,
        unsaved: Option<(&Path, &str)>,
    ) -> Compilation {
        if let Some(packaged) = &self.packaged {
            return packaged.compilation();
        }
        match (Target::find(&self.target), unsaved) {
            (Ok(target), None) => loader.compile(&target, options),
            (Ok(target), Some((file, text))) => loader.compile_with(&target, options, file, text),
            (Err(error), _) => Compilation {
                diagnostics: vec![as_diagnostic(&error)],
                ..Compilation::default()
            },
        }
    }

    /// The project as it would be if `text` were saved to one of its files that is no manifest.
    pub(super) fn with_unsaved(&self, path: &Path, text: &str) -> Self {
        let mut project = self.clone();
        let Sources {
            dotenv, env_files, ..
        } = &mut project.sources;
        let files = [dotenv, &mut project.placement, &mut project.development];
        let files = files.into_iter().flatten().chain(env_files);
        for file in files.filter(|file| file.path() == path) {
            *file = TextFile::unsaved(path.to_owned(), text);
        }
        project
    }

    /// The storage root, or only amber's part of it if the project itself lies there.
    pub(super) fn state_folders(&self) -> Vec<PathBuf> {
        let root = self.storage.path();
        if Path::new(&self.target).starts_with(root) {
            StorageRoot::FOLDERS.map(|name| root.join(name)).into()
        } else {
            vec![root.to_owned()]
        }
    }

    /// Where the state is of runs that were started in the project's own folder.
    pub(super) fn own_storage(&self) -> Option<StorageRoot> {
        StorageRoot::at(&self.manifest.as_ref()?.with_file_name(StorageRoot::DEFAULT)).ok()
    }
}

fn as_text(path: &Path) -> Result<&str> {
    let refusal = || format!("the path {} is not UTF-8; rename it", path.display());
    path.to_str().with_context(refusal)
}

fn environment() -> Result<BTreeMap<String, String>> {
    let mut environment = BTreeMap::new();
    for (name, value) in std::env::vars_os() {
        match (name.into_string(), value.into_string()) {
            (Ok(name), Ok(value)) => drop(environment.insert(name, value)),
            (Ok(name), Err(_)) if name.starts_with("AMBER_") => bail!("{name} is not UTF-8"),
            _ => {}
        }
    }
    Ok(environment)
}
