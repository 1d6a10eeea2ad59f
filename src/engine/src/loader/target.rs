//! Works out what a command-line argument names.

use std::path::{Path, PathBuf};

use amber_compiler::limits::MAX_IR_BYTES;
use amber_compiler::{Input, encoding};
use amber_control::ROOT_NAMES;
use anyhow::{Context, Result, anyhow, bail};
use serde::Deserialize;
use serde_json::Value;
use url::Url;

/// Something to compile: a manifest, a bundle or Scenario IR.
#[derive(Clone, Debug)]
pub struct Target {
    pub(super) input: Input,
    manifest_path: Option<PathBuf>,
}

/// The keys by which a JSON file says what it is.
#[derive(Deserialize)]
struct Header {
    schema: Value,
    version: Option<Value>,
}

impl Target {
    /// Fails for a folder that has no root manifest. A missing file is the compiler's to report.
    pub fn find(argument: impl AsRef<Path>) -> Result<Self> {
        let given = argument.as_ref();
        let url = given.to_str().and_then(|text| Url::parse(text).ok());
        // A file's name may have a colon in it.
        if let Some(url) = url.filter(|_| !given.exists()) {
            return Ok(Self::manifest(url));
        }
        let path = resolved(given)?;
        let is_folder = path.is_dir();
        let file = if is_folder {
            path.join("bundle.json")
        } else {
            path.clone()
        };
        let input = match header(&file) {
            Some(header) if header.schema == "amber.scenario.ir" && !is_folder => Input::Ir(file),
            Some(header) if header.version.is_some() => Input::Bundle(file),
            _ => {
                let root = if is_folder { root_in(&path)? } else { path };
                let url = Url::from_file_path(&root)
                    .map_err(|()| anyhow!("{} cannot be written as a URL", root.display()))?;
                return Ok(Self::manifest(url));
            }
        };
        Ok(Self {
            input,
            manifest_path: None,
        })
    }

    fn manifest(url: Url) -> Self {
        Self {
            manifest_path: (url.scheme() == "file")
                .then(|| url.to_file_path().ok())
                .flatten(),
            input: Input::Manifest(url),
        }
    }

    /// The root manifest, if it is a local file.
    pub fn manifest_path(&self) -> Option<&Path> {
        self.manifest_path.as_deref()
    }

    /// For a command that does not take IR, to which such a file is a bundle of the wrong schema.
    pub fn without_ir(mut self) -> Self {
        if let Input::Ir(path) = self.input {
            self.input = Input::Bundle(path);
        }
        self
    }
}

fn resolved(path: &Path) -> Result<PathBuf> {
    let absolute = path.canonicalize().or_else(|_| std::path::absolute(path));
    absolute.with_context(|| format!("cannot find `{}`", path.display()))
}

fn header(file: &Path) -> Option<Header> {
    let bytes = super::read_file(file, MAX_IR_BYTES).ok()?;
    let text = encoding::decode(&bytes).ok()?.text;
    text.trim_start()
        .starts_with('{')
        .then(|| serde_json::from_str(&text).ok())?
}

fn root_in(folder: &Path) -> Result<PathBuf> {
    match ROOT_NAMES
        .iter()
        .map(|name| folder.join(name))
        .find(|path| path.is_file())
    {
        Some(root) => Ok(root),
        None => bail!(
            "{} has no {}; name the manifest's file instead",
            folder.display(),
            ROOT_NAMES.join(" or ")
        ),
    }
}
