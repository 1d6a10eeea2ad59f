//! Resolves a policy's paths, since the kernel applies its rules to real paths.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};

/// The kernel's own limit on the links followed in one path.
const MOST_LINKS: usize = 40;

/// The path as it is named, its target, and each link between that stands for the whole of it.
pub(crate) fn routes_to(path: &Path) -> impl Iterator<Item = PathBuf> {
    let real = real_path(path);
    let mut routes = vec![path.to_owned(), real.clone()];
    let links = follow_links(path).1.into_keys();
    routes.extend(links.filter(|link| real_path(link) == real));
    routes.into_iter()
}

/// The path's target and every link on the way. Changing none of them keeps what it names.
pub(crate) fn with_links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let (real, links) = follow_links(path);
    links.into_keys().chain([real])
}

/// Where a path leads, which need not exist, and each link on the way with its target.
pub fn follow_links(path: &Path) -> (PathBuf, BTreeMap<PathBuf, PathBuf>) {
    let mut links = BTreeMap::new();
    let real = resolve(path, |link, to| {
        links.insert(link.to_owned(), to.to_owned());
        true
    });
    (real, links)
}

/// Where a path leads once its links are resolved. It need not exist.
pub fn real_path(path: &Path) -> PathBuf {
    resolve(path, |_, _| true)
}

/// Like `canonicalize`, but the path need not exist, and `follow` decides on each link.
pub(crate) fn resolve(path: &Path, mut follow: impl FnMut(&Path, &Path) -> bool) -> PathBuf {
    let mut resolved = PathBuf::from("/");
    let mut rest = path.to_owned();
    let mut links = 0;
    loop {
        let mut components = rest.components();
        let Some(component) = components.next() else {
            return resolved;
        };
        let mut remaining = components.as_path().to_owned();
        match component {
            Component::ParentDir => drop(resolved.pop()),
            Component::CurDir => {}
            other => resolved.push(other),
        }
        if let Ok(to) = resolved.read_link()
            && links < MOST_LINKS
            && follow(&resolved, &to)
        {
            links += 1;
            resolved.pop();
            remaining = to.join(remaining);
        }
        rest = remaining;
    }
}

/// Serde takes a path only if it is UTF-8.
pub(crate) mod as_bytes {
    use std::collections::BTreeSet;
    use std::ffi::OsString;
    use std::path::PathBuf;

    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(paths: &BTreeSet<PathBuf>, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(paths.iter().map(|path| path.as_os_str()))
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<BTreeSet<PathBuf>, D::Error> {
        let paths = Vec::<OsString>::deserialize(from)?;
        Ok(paths.into_iter().map(PathBuf::from).collect())
    }
}
