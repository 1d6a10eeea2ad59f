//! Turns a policy into the steps that build a sandbox's file system.
//!
//! A file cannot be hidden by mounting over it: the kernel drops that mount when an editor replaces
//! the file, and one that does not exist yet has nothing to mount on. So a folder on the way to a
//! hidden path is rebuilt from its other entries, and only those are ever seen. The same makes room
//! for a mount inside a read-only folder.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::real_paths::{hidden_paths, resolve};
use crate::{During, Mount, Policy};

const SCRATCH: [&str; 3] = ["/tmp", "/run", "/dev/shm"];
const SCRATCH_ALIASES: [(&str, &str); 2] = [("/var/tmp", "/tmp"), ("/var/run", "/run")];
/// The kernel lets user 0 write to these even without capabilities.
const KERNEL_SETTINGS: [&str; 7] = ["sys", "sysrq-trigger", "irq", "bus", "fs", "acpi", "scsi"];

/// Paths are `OsString`s, since a folder may hold names that are not UTF-8.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Step {
    Proc,
    Dev,
    Device(OsString),
    Tmpfs(OsString),
    Folder(OsString),
    /// A host path at its own place, read-only. It is skipped if it has just vanished.
    Show(OsString),
    Mount {
        source: OsString,
        target: OsString,
        writable: bool,
    },
    Link {
        path: OsString,
        to: OsString,
    },
    /// Makes one tmpfs read-only, but not what is mounted inside it.
    Seal(OsString),
}

pub(super) fn steps(policy: &Policy) -> io::Result<Vec<Step>> {
    let view = View::of(policy)?;
    let mounts = view.place(&policy.mounts)?;
    let mut omitted = hidden_paths(policy);
    let rebuilt_for_hiding = omitted.clone();
    omitted.extend(mounts.keys().cloned());

    let mut steps = private_folders(view.roots.iter().chain(mounts.keys()));
    steps.extend(policy.devices.iter().map(|path| Step::Device(path.into())));
    steps.extend(view.links.iter().map(|(path, to)| link(path, to)));
    let mut seals = Vec::new();
    for root in &view.roots {
        if mounts.contains_key(root) || rebuilt_for_hiding.iter().any(|h| root.starts_with(h)) {
            continue;
        }
        if !leads_to_any(root, &omitted) {
            steps.push(Step::Show(root.into()));
            continue;
        }
        if !SCRATCH.iter().any(|scratch| root == Path::new(scratch)) {
            steps.push(Step::Tmpfs(root.into()));
            seals.push(Step::Seal(root.into()));
        }
        rebuild(root, &omitted, &mut steps)?;
    }
    steps.extend(mounts.into_iter().map(|(target, mount)| Step::Mount {
        source: mount.source.into(),
        target: target.into(),
        writable: mount.writable,
    }));
    steps.extend(seals);
    Ok(steps)
}

fn private_folders<'a>(wanted: impl Iterator<Item = &'a PathBuf> + Clone) -> Vec<Step> {
    let mut steps = vec![Step::Proc, Step::Dev];
    if nix::unistd::geteuid().is_root() {
        let settings = KERNEL_SETTINGS.map(|name| Path::new("/proc").join(name));
        steps.extend(settings.map(|path| Step::Show(path.into())));
    }
    steps.extend(SCRATCH.map(|path| Step::Tmpfs(path.into())));
    for (path, to) in SCRATCH_ALIASES {
        if !wanted
            .clone()
            .any(|wanted| wanted.starts_with(path) || Path::new(path).starts_with(wanted))
        {
            steps.push(link(Path::new(path), Path::new(to)));
        }
    }
    steps
}

/// The readable paths, as real folders and the symbolic links that lead to them.
struct View {
    roots: BTreeSet<PathBuf>,
    links: BTreeMap<PathBuf, PathBuf>,
}

impl View {
    fn of(policy: &Policy) -> io::Result<Self> {
        let mut links = BTreeMap::new();
        let mut found = BTreeSet::new();
        for path in policy.all_readable().filter(|path| path.exists()) {
            found.insert(resolve(&path, |link, to| {
                links.insert(link.to_owned(), to.to_owned());
                true
            }));
        }
        if found.contains(Path::new("/")) {
            return Err(io::Error::other(
                "a manifest or executable directly in / would show the program the whole host; \
                 move it into a folder",
            ));
        }
        let is_nested = |path: &Path| path.ancestors().skip(1).any(|up| found.contains(up));
        links.retain(|path, _| !is_nested(path) && !SCRATCH_ALIASES.iter().any(|a| path == a.0));
        let roots = found.iter().filter(|p| !is_nested(p)).cloned().collect();
        Ok(Self { roots, links })
    }

    /// The mounts by the real place of their targets, parents first.
    fn place(&self, mounts: &[Mount]) -> io::Result<BTreeMap<PathBuf, Mount>> {
        let is_seen = |link: &Path, _: &Path| {
            self.links.contains_key(link) || self.roots.iter().any(|root| link.starts_with(root))
        };
        let placed = mounts
            .iter()
            .map(|m| (resolve(&m.target, is_seen), m.clone()));
        let placed: BTreeMap<_, _> = placed.collect();
        for (outer_target, outer) in placed.iter().filter(|(_, mount)| mount.writable) {
            for inside in placed
                .keys()
                .filter_map(|t| t.strip_prefix(outer_target).ok())
            {
                refuse_planted_link(&outer.source, inside)?;
            }
        }
        Ok(placed)
    }
}

/// A link left in writable storage would make the next start create a mount point outside it.
fn refuse_planted_link(writable: &Path, inside: &Path) -> io::Result<()> {
    let mut parts = inside.ancestors().filter(|p| !p.as_os_str().is_empty());
    match parts.find(|part| writable.join(part).is_symlink()) {
        Some(part) => Err(io::Error::other(format!(
            "{} is a symbolic link where a mount belongs; remove it",
            writable.join(part).display()
        ))),
        None => Ok(()),
    }
}

fn leads_to_any(folder: &Path, paths: &BTreeSet<PathBuf>) -> bool {
    let mut from_here = paths.range(folder.to_owned()..);
    from_here.next().is_some_and(|p| p.starts_with(folder))
}

fn rebuild(folder: &Path, omitted: &BTreeSet<PathBuf>, steps: &mut Vec<Step>) -> io::Result<()> {
    let entries = std::fs::read_dir(folder).during(format_args!("listing {}", folder.display()))?;
    let entries = entries.flatten();
    let entries = entries.filter_map(|entry| Some((entry.path(), entry.file_type().ok()?)));
    for (path, kind) in entries.collect::<BTreeMap<_, _>>() {
        if omitted.contains(&path) {
            continue;
        }
        if kind.is_symlink() {
            steps.extend(path.read_link().map(|to| link(&path, &to)));
        } else if kind.is_dir() && leads_to_any(&path, omitted) {
            steps.push(Step::Folder(path.clone().into()));
            rebuild(&path, omitted, steps)?;
        } else if kind.is_dir() || kind.is_file() {
            steps.push(Step::Show(path.into()));
        }
    }
    Ok(())
}

fn link(path: &Path, to: &Path) -> Step {
    Step::Link {
        path: path.into(),
        to: to.into(),
    }
}

#[cfg(test)]
mod tests;
