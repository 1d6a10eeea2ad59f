//! An output's files, and how they fit among those that are in its folder already.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Component, Path, PathBuf};

use amber_compiler::Diagnostic;
use amber_compiler::encoding::{self, Decoded};
use serde::{Deserialize, Serialize};

use super::metadata;
use crate::companion::OwnImage;

/// The build context of the companions' image.
pub(super) const IMAGE_FOLDER: &str = "amber-image";
const INVENTORY: &str = ".amber-output.json";
const VERSION: u32 = 1;

#[derive(Default)]
pub struct Folder {
    /// By relative path.
    pub files: BTreeMap<PathBuf, File>,
    /// What an earlier output generated, and this one does not.
    pub stale: Vec<PathBuf>,
}

pub struct File {
    pub content: Vec<u8>,
    pub access: Access,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Plain,
    Executable,
    /// The user fills it in, so it is private, and never removed.
    Settings,
}

/// What amber may replace or remove the next time.
#[derive(Serialize, Deserialize)]
struct Inventory {
    version: u32,
    generated: BTreeSet<PathBuf>,
}

impl Folder {
    pub(super) fn add(&mut self, path: impl Into<PathBuf>, content: impl Into<Vec<u8>>) {
        self.add_as(Access::Plain, path, content);
    }

    pub(super) fn add_as(
        &mut self,
        access: Access,
        path: impl Into<PathBuf>,
        content: impl Into<Vec<u8>>,
    ) {
        let content = content.into();
        self.files.insert(path.into(), File { content, access });
    }

    /// Also gives the command that starts a program's container.
    pub(super) fn add_own_image(&mut self) -> Result<Vec<String>, Diagnostic> {
        self.add_own_image_in(IMAGE_FOLDER)
    }

    pub(super) fn add_own_image_in(&mut self, folder: &str) -> Result<Vec<String>, Diagnostic> {
        let mut add = || {
            let image = OwnImage::find()?;
            for (name, content) in image.build_context()? {
                self.add(Path::new(folder).join(name), content);
            }
            io::Result::Ok(image.launcher())
        };
        add().map_err(|e| Diagnostic::error(format!("cannot put amber into an image: {e}")))
    }

    pub(super) fn fitted_to(mut self, place: &Path) -> Result<Self, Diagnostic> {
        if place.exists() && !place.is_dir() {
            let message = format!("{} is a file, but this output is a folder", place.display());
            return Err(Diagnostic::error(message).with_help("remove it, or name another path"));
        }
        let earlier = Inventory::of(place);
        // The reference keeps no inventory, but treats the whole folder as its own.
        let is_adopted = earlier.is_none() && metadata::is_in(place);
        for (name, file) in &self.files {
            let may_replace = earlier.as_ref().map_or(is_adopted, |earlier| {
                file.access == Access::Settings || earlier.generated.contains(name)
            });
            let path = place.join(name);
            if !may_replace && path.symlink_metadata().is_ok() {
                let message = format!("{} exists, and amber did not write it", path.display());
                return Err(Diagnostic::error(message).with_help("move it, or name another folder"));
            }
        }
        let generated = self
            .files
            .iter()
            .filter(|(_, f)| f.access != Access::Settings);
        let inventory = Inventory {
            version: VERSION,
            generated: generated.map(|(name, _)| name.clone()).collect(),
        };
        let earlier = earlier.into_iter().flat_map(|earlier| earlier.generated);
        self.stale = earlier.filter(|name| self.is_stale(place, name)).collect();
        self.add(INVENTORY, super::pretty(&inventory));
        Ok(self)
    }

    /// Anyone may have edited the inventory, so nothing that it names may lie outside the folder.
    fn is_stale(&self, place: &Path, name: &Path) -> bool {
        let is_plain = name
            .components()
            .all(|part| matches!(part, Component::Normal(_)));
        let real = place.canonicalize().ok().map(|place| place.join(name));
        let is_inside = real.is_some_and(|path| path.canonicalize().is_ok_and(|real| real == path));
        is_plain && is_inside && !self.files.contains_key(name)
    }
}

/// A file whose edits the next output keeps, so it must be readable. An absent one is empty.
pub(super) fn edited_text(path: &Path) -> Result<Decoded, Diagnostic> {
    use io::ErrorKind::{NotADirectory, NotFound};
    let name = path.to_string_lossy();
    let bytes = match std::fs::read(path) {
        Err(error) if matches!(error.kind(), NotFound | NotADirectory) => Vec::new(),
        read => read.map_err(|e| Diagnostic::error(format!("cannot read {name}: {e}")))?,
    };
    encoding::decode(&bytes).map_err(|error| error.diagnostic(&name))
}

impl Inventory {
    fn of(place: &Path) -> Option<Self> {
        let found: Self =
            serde_json::from_slice(&std::fs::read(place.join(INVENTORY)).ok()?).ok()?;
        (found.version == VERSION).then_some(found)
    }
}
