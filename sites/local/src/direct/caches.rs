//! A private place for what tools would keep in the user's home or in the project.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use amber_plan::Program;
use amber_sandbox::{SHARES_HOST, real_path};
use amber_supervisor::site::{RunSettings, SiteError, cannot_create};

use super::files::{Staged, private_folder};
use super::toolchain::{entries, node_modules, project_folders, project_venv};

const INSIDE: &str = "/amber/cache";
const BYTECODE: &str = "bytecode";
/// Each variable, and its folder in the cache.
const VARIABLES: [(&str, &str); 8] = [
    ("XDG_CACHE_HOME", "xdg"),
    ("PYTHONPYCACHEPREFIX", BYTECODE),
    ("PIP_CACHE_DIR", "pip"),
    ("UV_CACHE_DIR", "uv"),
    ("UV_PYTHON_INSTALL_DIR", "uv-python"),
    ("npm_config_cache", "npm"),
    ("CARGO_HOME", "cargo"),
    ("CARGO_TARGET_DIR", "target"),
];
/// Packages that have no such variable, and where each writes, from the folder of `node_modules`.
const BUNDLERS: [(&str, &str); 4] = [
    ("vite", "node_modules/.vite"),
    ("vite", "node_modules/.vite-temp"),
    ("webpack", "node_modules/.cache"),
    ("next", ".next"),
];
/// Python takes a source for unchanged if its size and its time in whole seconds are.
const SAME_SECOND: Duration = Duration::from_secs(2);

/// Mounts the program's cache, and returns the variables that lead tools to it.
pub(super) fn provide(
    program: &Program,
    settings: &RunSettings,
    staged: &mut Staged,
) -> Result<BTreeMap<String, String>, SiteError> {
    let cache = private_folder(&settings.cache_folder(program))?;
    let inside = if SHARES_HOST {
        &cache
    } else {
        Path::new(INSIDE)
    };
    staged.mount(cache.clone(), inside, true);
    let at = |name: &str| inside.join(name).to_string_lossy().into_owned();
    let mut env = Vec::from(VARIABLES.map(|(variable, name)| (variable, at(name))));

    let is_read_only = |path: &Path| !program.settings.may_write(&real_path(path));
    // The nearest folder with a `manifest`, if its tool would fail to write the first `lock`.
    let unlocked = |manifest: &str, lock: &str| {
        let folder = project_folders(program).find(|folder| folder.join(manifest).is_file());
        let has_lock = project_folders(program).any(|folder| folder.join(lock).exists());
        folder.filter(|folder| !has_lock && is_read_only(folder))
    };
    env.push(match project_venv(program) {
        // uv would reinstall the project itself whenever `pyproject.toml` has been touched.
        Some(venv) if is_read_only(&venv) => ("UV_NO_SYNC", "1".to_owned()),
        // The cache is another file system.
        Some(_) => ("UV_LINK_MODE", "copy".to_owned()),
        None if unlocked("pyproject.toml", "uv.lock").is_some() => ("UV_ISOLATED", "1".to_owned()),
        None => ("UV_PROJECT_ENVIRONMENT", at("venv")),
    });

    // These need a mount, which macOS does not have.
    if !SHARES_HOST {
        if let Some(folder) = unlocked("Cargo.toml", "Cargo.lock") {
            let own = private_folder(&settings.program_folder(&program.moniker))?;
            let lock = own.join("Cargo.lock");
            let made = fs::File::options().create(true).append(true).open(&lock);
            made.map_err(cannot_create(&lock))?;
            staged.mount(lock, folder.join("Cargo.lock"), true);
        }
        for (package, output) in BUNDLERS {
            let modules = node_modules(program).find(|modules| modules.join(package).exists());
            let target = modules.map(|modules| modules.with_file_name(output));
            if let Some(target) = target.filter(|target| is_read_only(target)) {
                // Outside the mounted cache, where the program could put a link in its place.
                let source = cache.with_extension(output.replace(['/', '.'], ""));
                staged.mount(private_folder(&source)?, target, true);
            }
        }
    }
    if let Some(folder) = project_folders(program).last() {
        drop_doubtful_bytecode(&cache.join(BYTECODE), &real_path(folder));
    }
    let env = env.into_iter();
    Ok(env.map(|(name, value)| (name.to_owned(), value)).collect())
}

/// Removes what was compiled so soon after a save that Python could miss the next one.
fn drop_doubtful_bytecode(bytecode: &Path, sources: &Path) {
    let modified = |path: &Path| path.symlink_metadata().and_then(|m| m.modified()).ok();
    let mut folders: Vec<PathBuf> = vec![sources.to_owned()];
    while let Some(sources) = folders.pop() {
        let compiled = bytecode.join(sources.strip_prefix("/").unwrap_or(&sources));
        // A link here is the program's doing. Installed packages are not edited.
        if real_path(&compiled) != compiled || sources.ends_with("site-packages") {
            continue;
        }
        for file in entries(&compiled) {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            let module = name.split('.').next().filter(|_| name.ends_with(".pyc"));
            let Some(module) = module else {
                folders.push(sources.join(&*name));
                continue;
            };
            let saved = modified(&sources.join(format!("{module}.py")));
            let sure_from = saved.and_then(|saved| saved.checked_add(SAME_SECOND));
            if sure_from > modified(&file) {
                let _ = fs::remove_file(&file);
            }
        }
    }
}
