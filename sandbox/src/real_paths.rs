//! Where a policy's paths really lead, which is all that a kernel goes by.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use crate::Policy;

/// The kernel's own limit on the links followed in one path.
const MOST_LINKS: usize = 40;

/// Each hidden path with the links on the way to it, and the copies that editors keep beside it.
pub(crate) fn hidden_paths(policy: &Policy) -> BTreeSet<PathBuf> {
    let mut hidden = BTreeSet::new();
    for path in policy.all_hidden() {
        let real = resolve(&path, |_, _| true);
        let as_named = path.parent().zip(path.file_name());
        let as_named = as_named.map(|(parent, name)| resolve(parent, |_, _| true).join(name));
        for path in as_named.into_iter().chain([real]) {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let copies = ["{}~", "{}.bak", "{}.swp", ".{}.swp", "{}.swo", "#{}#"];
            hidden.extend(copies.map(|form| path.with_file_name(form.replace("{}", &name))));
            hidden.insert(path);
        }
    }
    hidden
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
