//! amber's launcher in a run's containers. Without it, the engine would end a container with its
//! first process, and leave a prompt waiting on the terminal.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use amber_supervisor::site::{Launch, SiteError};

use super::images::Image;
use crate::companion::{OwnImage, Start};

/// A library that is meant for the program may not load into the launcher.
pub(super) const PRELOAD: &str = "LD_PRELOAD";

/// A copy of amber in the run's folder, which the engine is known to see.
pub(super) struct Launcher {
    pub folder: PathBuf,
    pub command: Vec<String>,
}

impl Launcher {
    pub fn install(private: &Path) -> io::Result<Self> {
        let (image, folder) = (OwnImage::find()?, folder_in(private));
        fs::create_dir_all(&folder)?;
        fs::set_permissions(&folder, Permissions::from_mode(0o755))?;
        image.install(&folder)?;
        let command = image.launcher();
        Ok(Self { folder, command })
    }

    pub fn remove(private: &Path) {
        // A run that started no container has none.
        let _ = fs::remove_dir_all(folder_in(private));
    }
}

fn folder_in(private: &Path) -> PathBuf {
    private.join("amber-launcher")
}

pub(super) fn instructions(launch: &Launch, image: &Image) -> Result<Start, SiteError> {
    let mut start = Start::bare(&launch.program, &image.entrypoint)?;
    start.stop_signal = start.stop_signal.or(image.stop_signal.clone());
    let preload = launch.env.get(PRELOAD).or(image.preload.as_ref());
    (start.env).extend(preload.map(|list| (PRELOAD.to_owned(), list.clone())));
    Ok(start)
}
