//! Turns a policy into the steps that build a sandbox's file system, and the rules for its mirror.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::mirror::Rules;
use crate::policy::private_keys;
use crate::real_paths::{follow_links, resolve, with_links};
use crate::{During, Hidden, Mount, Options, Policy};

/// The shim is loaded from these, before the mirror is filled.
const LIBRARIES: [&str; 5] = ["/lib", "/lib64", "/usr/lib", "/usr/lib64", "/nix/store"];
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

pub(super) struct Layout {
    pub steps: Vec<Step>,
    /// Absent if the steps show everything.
    pub mirror: Option<Rules>,
}

impl Layout {
    pub fn of(policy: &Policy, options: &Options) -> io::Result<Self> {
        let view = View::of(policy, options)?;
        let mounts = view.place(&policy.mounts)?;
        let mut rules = Rules {
            hidden: Hidden::new(&policy.hidden),
            omitted: mounts.keys().cloned().collect(),
            writable: options.writes.clone(),
            protected: (options.protected.iter().flat_map(|path| with_links(path))).collect(),
            ..Rules::default()
        };
        let roots = view.roots.iter().filter(|root| rules.shows(root));
        let (plain, others): (Vec<_>, Vec<_>) = roots.partition(|root| {
            view.of_policy.contains(*root) && !rules.is_mirrored(root) && !rules.is_writable(root)
        });
        let private_keys = Vec::from_iter(private_keys());
        rules.omitted.extend(private_keys.clone());

        let mut steps = private_folders(view.roots.iter().chain(mounts.keys()));
        let mut seals = Vec::new();
        steps.extend(policy.devices.iter().map(|path| Step::Device(path.into())));
        steps.extend(view.links.iter().map(|(path, to)| link(path, to)));
        for root in plain {
            steps.push(Step::Show(root.into()));
            for keys in private_keys.iter().filter(|keys| keys.starts_with(root)) {
                steps.push(Step::Tmpfs(keys.into()));
                seals.push(Step::Seal(keys.into()));
            }
        }
        for root in others {
            if !rules.is_mirrored(root) {
                steps.extend(root.parent().map(|parent| Step::Folder(parent.into())));
                rules.entries.insert(root.clone());
                continue;
            }
            if !SCRATCH.iter().any(|scratch| root == Path::new(scratch)) {
                steps.push(Step::Tmpfs(root.into()));
                seals.push(Step::Seal(root.into()));
            }
            rules.folders.insert(root.clone());
            for libraries in LIBRARIES.map(Path::new) {
                if libraries.starts_with(root) && libraries.exists() {
                    show_at_once(libraries, &rules, &mut steps)?;
                    rules.omitted.insert(libraries.to_owned());
                    rules.folders.remove(libraries);
                }
            }
        }
        steps.extend(mounts.into_iter().map(|(target, mount)| Step::Mount {
            source: mount.source.into(),
            target: target.into(),
            writable: mount.writable,
        }));
        steps.extend(seals);
        steps.dedup();
        let needs_mirror = !rules.folders.is_empty() || !rules.entries.is_empty();
        let mirror = needs_mirror.then_some(rules);
        Ok(Self { steps, mirror })
    }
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
    /// The real paths that the policy names, as opposed to the options.
    of_policy: BTreeSet<PathBuf>,
    links: BTreeMap<PathBuf, PathBuf>,
}

impl View {
    fn of(policy: &Policy, options: &Options) -> io::Result<Self> {
        let mut links = options.links.clone();
        let mut of_policy = BTreeSet::new();
        for path in policy.all_readable().filter(|path| path.exists()) {
            let (real, on_the_way) = follow_links(&path);
            of_policy.insert(real);
            links.extend(on_the_way);
        }
        if of_policy.contains(Path::new("/")) {
            return Err(io::Error::other(
                "a manifest or executable directly in / would show the program the whole host; \
                 move it into a folder",
            ));
        }
        let added = &options.reads | &options.writes;
        let is_own = |p: &&PathBuf| p.parent().is_none() || p.starts_with("/proc") || *p == "/dev";
        if let Some(path) = added.iter().find(is_own) {
            return Err(io::Error::other(format!(
                "a sandbox has its own {}; name the files or folders that the program needs",
                path.display()
            )));
        }
        let found = &of_policy | &added;
        let is_nested = |path: &Path| path.ancestors().skip(1).any(|up| found.contains(up));
        let is_taken = |path: &Path| {
            let mut aliases = SCRATCH_ALIASES.iter();
            path.starts_with("/proc") || path.starts_with("/dev") || aliases.any(|a| path == a.0)
        };
        links.retain(|path, _| !is_nested(path) && !is_taken(path));
        let roots = found.iter().filter(|p| !is_nested(p)).cloned().collect();
        Ok(Self {
            roots,
            of_policy,
            links,
        })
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

/// Adds steps that show `path` under the mirror's rules, without following later changes.
fn show_at_once(path: &Path, rules: &Rules, steps: &mut Vec<Step>) -> io::Result<()> {
    if !rules.shows(path) {
        return Ok(());
    }
    if let Ok(to) = path.read_link() {
        steps.push(link(path, &to));
    } else if rules.is_mirrored(path) && path.is_dir() {
        let entries = std::fs::read_dir(path).during(format_args!("listing {}", path.display()))?;
        for entry in entries.flatten() {
            show_at_once(&entry.path(), rules, steps)?;
        }
    } else {
        steps.push(Step::Show(path.into()));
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
