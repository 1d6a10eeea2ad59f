//! Tells a real installation from any other folder, and names the parts of it that may be shown.

use std::path::{Path, PathBuf};

/// Where every kind keeps programs and libraries. Settings and tokens lie beside these.
const PARTS: [&str; 6] = ["bin", "sbin", "lib", "lib64", "libexec", "include"];
const VENV_MARKER: &str = "pyvenv.cfg";

/// What marks each kind of installation, and which further parts it needs.
const KINDS: [(&str, &[&str]); 5] = [
    (VENV_MARKER, &[VENV_MARKER]),
    ("conda-meta", &["conda-meta", "ssl"]),
    ("lib/node_modules", &[]),
    ("lib/rustlib", &[]),
    ("lib/jrt-fs.jar", &["conf", "jmods", "release"]),
];

pub(super) struct Installation {
    pub prefix: PathBuf,
    /// They need not exist.
    pub parts: Vec<PathBuf>,
}

impl Installation {
    /// The one that `file` belongs to. Only the last name of that path may be a link.
    pub fn holding(file: &Path) -> Option<Self> {
        file.ancestors().skip(1).find_map(|part| {
            let name = part.file_name()?;
            let prefix = part.parent().filter(|_| PARTS.iter().any(|p| name == *p));
            Self::at(prefix?)
        })
    }

    pub fn at(prefix: &Path) -> Option<Self> {
        let kinds = KINDS.iter().filter(|(mark, _)| prefix.join(mark).exists());
        let kinds = Vec::from_iter(kinds.map(|(_, parts)| *parts));
        if kinds.is_empty() && !has_python(prefix) {
            return None;
        }
        // There, `share` holds the user's own data.
        let is_users = |home: PathBuf| {
            let home = amber_sandbox::real_path(&home);
            home.starts_with(prefix) || amber_sandbox::real_path(&home.join(".local")) == prefix
        };
        let share = (!std::env::home_dir().is_some_and(is_users)).then_some(&"share");
        let parts = PARTS.iter().chain(kinds.into_iter().flatten()).chain(share);
        Some(Self {
            prefix: prefix.to_owned(),
            parts: parts.map(|part| prefix.join(part)).collect(),
        })
    }
}

pub(in crate::direct) fn is_venv(folder: &Path) -> bool {
    folder.join(VENV_MARKER).is_file()
}

/// The folder of the Python that a virtual environment was made from.
pub(super) fn base_of(venv: &Path) -> Option<PathBuf> {
    let settings = super::start_of(&venv.join(VENV_MARKER));
    let mut pairs = settings.lines().filter_map(|line| line.split_once('='));
    let (_, folder) = pairs.find(|(key, _)| key.trim() == "home")?;
    Some(PathBuf::from(folder.trim())).filter(|folder| folder.is_absolute())
}

fn has_python(prefix: &Path) -> bool {
    python_libraries(prefix).any(|library| library.join("os.py").is_file())
}

/// Such as `lib/python3.12`.
pub(super) fn python_libraries(prefix: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    super::entries(&prefix.join("lib")).filter(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.starts_with("python") || name.starts_with("pypy")
    })
}
