//! Finds the programs behind the shims of pyenv, mise and asdf, from the files that those read.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

use super::{entries, start_of};

/// In one folder, the first of these wins.
const MISE_FILES: [&str; 6] = [
    "mise.local.toml",
    ".mise.local.toml",
    "mise.toml",
    ".mise.toml",
    ".config/mise.toml",
    ".config/mise/config.toml",
];

/// What a folder of shims stands for, in one working folder.
#[derive(Default)]
pub(super) struct Shims {
    /// The program folders of the chosen versions.
    pub folders: Vec<PathBuf>,
    /// Says which chosen version is not installed.
    pub missing: Option<String>,
}

impl Shims {
    pub fn at(folder: &Path, cwd: &Path) -> Option<Self> {
        let root = folder.parent().filter(|_| folder.ends_with("shims"))?;
        let mut shims = Self::default();
        if root.join("installs").is_dir() {
            for (tool, (version, source)) in tool_versions(cwd) {
                let mut names = [&*tool, other_name(&tool)].map(|n| root.join("installs").join(n));
                names.sort_by_key(|folder| !folder.is_dir());
                shims.choose(&names[0], &tool, &version, &source);
            }
        } else if root.join("versions").is_dir() && root.join("shims/python3").exists() {
            let (versions, source) = python_versions(root, cwd);
            for version in versions {
                shims.choose(&root.join("versions"), "Python", &version, &source);
            }
        } else {
            return None;
        }
        Some(shims)
    }

    fn choose(&mut self, versions: &Path, tool: &str, version: &str, source: &str) {
        if version == "system" {
            return;
        }
        let Some(prefix) = installed(versions, version) else {
            self.missing.get_or_insert(format!(
                "{source} asks for {tool} {version}, which is not in {}; install that version",
                versions.display()
            ));
            return;
        };
        let bin = prefix.join("bin");
        if bin.is_dir() {
            self.folders.push(bin);
        } else {
            // A single program lies as its archive had it.
            let inner = entries(&prefix).filter(|path| path.is_dir());
            self.folders.extend([prefix].into_iter().chain(inner));
        }
    }
}

/// That very version, or else the newest that begins so.
fn installed(versions: &Path, version: &str) -> Option<PathBuf> {
    let mut names = Path::new(version).components();
    if !names.all(|name| matches!(name, Component::Normal(_))) {
        return None;
    }
    let name = |path: &Path| Some(path.file_name()?.to_string_lossy().into_owned());
    let numbers = |path: &PathBuf| -> Vec<u64> {
        let name = name(path).unwrap_or_default();
        name.split('.').map_while(|n| n.parse().ok()).collect()
    };
    let fits = |path: &PathBuf| {
        version == "latest" || name(path).is_some_and(|n| n.starts_with(&format!("{version}.")))
    };
    let exact = Some(versions.join(version)).filter(|path| path.is_dir());
    exact.or_else(|| entries(versions).filter(fits).max_by_key(numbers))
}

/// The versions that pyenv would use, and what names them.
fn python_versions(root: &Path, cwd: &Path) -> (Vec<String>, String) {
    let chosen = std::env::var("PYENV_VERSION").unwrap_or_default();
    if !chosen.is_empty() {
        let versions = chosen.split(':').map(str::to_owned).collect();
        return (versions, "PYENV_VERSION".to_owned());
    }
    let mut files = cwd.ancestors().map(|up| up.join(".python-version"));
    let file = files.find(|file| file.is_file());
    let file = file.unwrap_or_else(|| root.join("version"));
    let text = start_of(&file);
    let versions = rows(&text).filter_map(|row| row.first().map(|&word| word.to_owned()));
    (versions.collect(), file.display().to_string())
}

/// Each tool's version and the file that names it. The nearest file wins.
fn tool_versions(cwd: &Path) -> BTreeMap<String, (String, String)> {
    let home = std::env::home_dir();
    let mut found = BTreeMap::new();
    let mut add = |tool: &str, version: &str, file: &Path| {
        let choice = (version.to_owned(), file.display().to_string());
        let tool = tool.replace([':', '/'], "-").replace("nodejs", "node");
        found.entry(tool).or_insert(choice);
    };
    for folder in cwd.ancestors().chain(home.as_deref()) {
        for file in MISE_FILES.map(|name| folder.join(name)) {
            let table: toml::Table = start_of(&file).parse().unwrap_or_default();
            let tools = table.get("tools").and_then(toml::Value::as_table);
            for (tool, value) in tools.into_iter().flatten() {
                let first = value.get(0).unwrap_or(value);
                if let Some(version) = first.get("version").unwrap_or(first).as_str() {
                    add(tool, version, &file);
                }
            }
        }
        let file = folder.join(".tool-versions");
        for row in rows(&start_of(&file)) {
            if let [tool, version, ..] = row[..] {
                add(tool, version, &file);
            }
        }
    }
    found.retain(|tool, _| !tool.starts_with('.'));
    found
}

/// asdf's name for a tool.
fn other_name(tool: &str) -> &str {
    if tool == "node" { "nodejs" } else { tool }
}

/// The words of each line, without comments.
fn rows(text: &str) -> impl Iterator<Item = Vec<&str>> {
    let lines = text.trim_start_matches('\u{feff}').lines();
    lines.map(|line| {
        let words = line.split_whitespace();
        words.take_while(|word| !word.starts_with('#')).collect()
    })
}
