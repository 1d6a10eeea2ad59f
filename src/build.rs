//! Lists the examples' files for `amber docs examples` to embed.
//!
//! Hidden files are left out: running an example leaves secrets and state beside it.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let variable = |name| {
        env::var_os(name)
            .map(PathBuf::from)
            .ok_or(io::ErrorKind::NotFound)
    };
    let examples = variable("CARGO_MANIFEST_DIR")?.join("examples");
    let mut files = Vec::new();
    collect(&examples, &mut files)?;
    files.sort();
    let entries = files.iter().filter_map(|path| {
        let name = path.strip_prefix(&examples).ok()?;
        Some(format!("({name:?}, include_str!({path:?})),"))
    });
    fs::write(
        variable("OUT_DIR")?.join("examples.rs"),
        format!("&[{}]", entries.collect::<String>()),
    )
}

/// Adds the text files under `folder`, and says whether it left nothing out.
fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<bool> {
    let mut whole = true;
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if (name.starts_with('.') && !name.ends_with(".example")) || name == "__pycache__" {
            whole = false;
        } else if path.is_dir() {
            whole &= collect(&path, files)?;
        } else if is_small_text(&path) {
            println!("cargo::rerun-if-changed={}", path.display());
            files.push(path);
        }
    }
    // Watching a folder notices new files, but would also rebuild whenever a run's state changes.
    if whole {
        println!("cargo::rerun-if-changed={}", folder.display());
    }
    Ok(whole)
}

fn is_small_text(path: &Path) -> bool {
    path.metadata()
        .is_ok_and(|file| file.is_file() && file.len() < 1 << 20)
        && fs::read_to_string(path).is_ok()
}
