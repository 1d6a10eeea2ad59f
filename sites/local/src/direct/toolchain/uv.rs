//! uv cannot sync a virtual environment that is read-only, so amber says when that is due.

use std::collections::BTreeMap;
use std::path::Path;

use toml::{Table, Value};

use super::entries;
use super::installation::python_libraries;

/// The first way in which `venv` falls short of the `pyproject.toml` and `uv.lock` beside it.
pub(in crate::direct) fn unsynced(venv: &Path) -> Option<String> {
    let packages = python_libraries(venv).next()?.join("site-packages");
    let modified = |path: &Path| path.metadata().and_then(|m| m.modified()).ok();
    // A lock can be long, so only what has changed since the last install is read.
    let read = |name: &str| -> Option<Table> {
        let file = venv.with_file_name(name);
        let is_newer = file.is_file() && modified(&file) > modified(&packages);
        is_newer.then(|| std::fs::read_to_string(file).ok()?.parse().ok())?
    };
    let installed = entries(&packages).filter_map(|path| {
        let name = path.file_name()?.to_str()?.strip_suffix(".dist-info")?;
        let (name, version) = name.split_once('-')?;
        Some((normal(name), version.to_owned()))
    });
    let installed = BTreeMap::from_iter(installed);
    let absent = read("pyproject.toml").and_then(|project| {
        let wanted = project.get("project")?.get("dependencies")?.as_array()?;
        // One with a marker may be for another system.
        let wanted = wanted.iter().filter_map(Value::as_str);
        let mut names = wanted.filter(|line| !line.contains(';')).map(normal);
        let name = names.find(|name| !installed.contains_key(name))?;
        Some(format!("lacks {name}"))
    });
    absent.or_else(|| {
        let lock = read("uv.lock")?;
        let mut locked = BTreeMap::<String, Vec<&str>>::new();
        for package in lock.get("package")?.as_array()? {
            let text = |key| package.get(key).and_then(Value::as_str);
            if let Some((name, version)) = text("name").zip(text("version")) {
                locked.entry(normal(name)).or_default().push(version);
            }
        }
        installed.iter().find_map(|(name, version)| {
            let others = locked.get(name).filter(|all| !all.contains(&&**version))?;
            Some(format!("has {name} {version}, not {}", others.join(" or ")))
        })
    })
}

/// The package's name at the start of a requirement, as an index spells it.
fn normal(requirement: &str) -> String {
    let is_name = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    let name = requirement.trim().split(|c| !is_name(c)).next();
    (name.unwrap_or_default().to_lowercase()).replace(['_', '.'], "-")
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn a_missing_package_or_another_version_is_named() {
        let project = tempfile::tempdir().unwrap();
        let venv = project.path().join(".venv");
        let packages = venv.join("lib/python3.13/site-packages");
        fs::create_dir_all(packages.join("a2a_sdk-1.0.dist-info")).unwrap();
        let folder = File::open(&packages).unwrap();
        folder.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        let with = |dependencies: &str, version: &str| {
            let wanted = format!("[project]\ndependencies = [{dependencies}]");
            fs::write(project.path().join("pyproject.toml"), wanted).unwrap();
            let lock = format!("[[package]]\nname = 'a2a-sdk'\nversion = '{version}'");
            fs::write(project.path().join("uv.lock"), lock).unwrap();
            unsynced(&venv)
        };
        assert_eq!(with("'A2A-sdk[x]>=1', 'w; os_name == \"nt\"'", "1.0"), None);
        assert_eq!(with("'a2a-sdk', 'six'", "1.0").unwrap(), "lacks six");
        assert_eq!(with("", "1.1").unwrap(), "has a2a-sdk 1.0, not 1.1");
    }
}
