//! Turns `reads` and `writes` into what a sandbox shows, and what it keeps from being changed.

use std::cell::LazyCell;
use std::collections::VecDeque;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use amber_plan::{HostPath, Settings};
use amber_sandbox::{Hidden, Options, follow_links, real_path};
use amber_supervisor::site::{SiteError, cannot_create};

/// Looking for repositories ends after this many folders, the nearest first.
const MOST_FOLDERS: usize = 2000;
const NO_REPOSITORIES: [&str; 3] = ["node_modules", "target", "__pycache__"];

/// Makes each missing folder of `writes`.
pub(super) fn options(settings: &Settings, hidden: &[PathBuf]) -> Result<Options, SiteError> {
    let mut options = Options::default();
    for path in settings.reads.iter().chain(&settings.writes) {
        let (real, links) = follow_links(&path.written);
        if real != path.real {
            return Err(SiteError::program(format!(
                "{} has come to lead to {}",
                path.written.display(),
                real.display()
            ))
            .with_help("save the manifest to have that checked"));
        }
        options.links.extend(links);
    }
    let reads = settings.reads.iter().map(|path| path.real.clone());
    options.reads.extend(reads);
    options.protected = settings.protected_from_writes();
    let hidden = LazyCell::new(|| Hidden::new(hidden));
    for HostPath { real, written } in &settings.writes {
        let is_protected = real.iter().any(|name| name == ".git")
            || settings.protected.contains(real)
            || hidden.covers(real);
        if is_protected {
            return Err(SiteError::program(format!(
                "no program may change {}, which is git's, an input, or one of amber's own files",
                written.display()
            ))
            .with_help("take it out of `writes`"));
        }
        if !real.exists() {
            fs::create_dir_all(real).map_err(cannot_create(real))?;
        }
        options.protected.extend(repositories(real));
        options.writes.insert(real.clone());
    }
    Ok(options)
}

/// The `.git` of `top`, even if there is none yet, and those of the repositories beneath it.
fn repositories(top: &Path) -> Vec<PathBuf> {
    let mut found = Vec::from_iter(top.is_dir().then(|| top.join(".git")));
    let mut folders = VecDeque::from([top.to_owned()]);
    for _ in 0..MOST_FOLDERS {
        let Some(folder) = folders.pop_front() else {
            break;
        };
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            let is_skipped = name.starts_with('.') || NO_REPOSITORIES.contains(&&*name);
            if name == ".git" {
                found.push(entry.path());
            } else if !is_skipped && entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                folders.push_back(entry.path());
            }
        }
    }
    found
}

/// Has `~/NAME` lead to what the settings give of the user's home. `own_home` is the host's path
/// of the program's.
pub(super) fn link_into_home(settings: &Settings, own_home: &Path) {
    let Some(home) = std::env::home_dir() else {
        return;
    };
    for HostPath { written, .. } in settings.reads.iter().chain(&settings.writes) {
        let Ok(inside) = written.strip_prefix(&home) else {
            continue;
        };
        let link = own_home.join(inside);
        // The program may have left a link on the way, or a file of its own in that place.
        if let Some(folder) = link.parent().filter(|folder| real_path(folder) == *folder) {
            let _ = fs::create_dir_all(folder).and_then(|()| symlink(written, &link));
        }
    }
}
