//! The flags that `tui` and `run` share.

use std::path::PathBuf;

use amber_plan::inputs::expand_home;
use anyhow::{Context, Result};
use clap::{Args, ValueHint};

use super::state::StorageRoot;

#[derive(Args, Clone, Default)]
pub struct RunFlags {
    /// Say which site runs each program
    #[arg(long, value_name = "FILE")]
    pub placement: Option<PathBuf>,

    /// Read inputs from an env file; a later file wins
    #[arg(long = "env-file", value_name = "FILE")]
    pub env_files: Vec<PathBuf>,

    /// Read one config value, such as tls.key, from a file
    #[arg(long = "config-file", value_name = "PATH=FILE")]
    pub config_files: Vec<String>,

    /// Confirm the paths outside the project that its settings name now
    #[arg(long)]
    pub trust: bool,

    #[command(flatten)]
    pub storage: StorageFlag,
}

#[derive(Args, Clone, Default)]
pub struct StorageFlag {
    /// The folder for runs and their storage [default: .amber-runs]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub storage_root: Option<PathBuf>,
}

impl RunFlags {
    pub(super) fn shape_the_plan(&self) -> bool {
        self.placement.is_some() || !self.env_files.is_empty() || !self.config_files.is_empty()
    }

    /// Each `--config-file`, as a config path and a file.
    pub(super) fn config_files(&self) -> impl Iterator<Item = Result<(String, PathBuf)>> {
        self.config_files.iter().map(|flag| {
            let parts = flag.split_once('=');
            let (path, file) = (parts.filter(|(path, file)| !path.is_empty() && !file.is_empty()))
                .with_context(|| format!("--config-file takes PATH=FILE, not `{flag}`"))?;
            Ok((path.trim().to_owned(), expand_home(file)))
        })
    }
}

impl StorageFlag {
    pub fn root(&self) -> Result<StorageRoot> {
        let given = self.storage_root.as_deref();
        StorageRoot::at(given.unwrap_or(StorageRoot::DEFAULT.as_ref()))
    }
}
