//! One mirrored folder, and how it catches up with the host's.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::fs::{File, FileTimes};
use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use nix::libc;
use rustix::fs::{
    AtFlags, Dir, FileType, Mode, OFlags, RenameFlags, ResolveFlags, Stat, fstat, mkdirat, mknodat,
    openat, readlinkat, renameat, renameat_with, statat, symlinkat, unlinkat,
};
use rustix::io::Errno;

use super::namespaces::{Namespaces, open_outside};
use super::rules::{Rules, has_any_beneath};
use crate::During;

/// A new name is shown only once it has lasted this long. An editor's draft of a hidden file can
/// have any name, but is soon renamed.
const SETTLING: Duration = Duration::from_millis(40);
/// How often a folder is read if the kernel will not report its changes.
const POLL: Duration = Duration::from_millis(50);
/// Entries come and go under this name, so that the program never finds one without its mount.
/// Programs' watchers pass over a name that ends like an editor's backup.
const STAGING: &str = ".amber-staging~";
/// A file can be replaced between being opened and being mounted.
const ATTEMPTS: usize = 8;
/// `F_NOTIFY`'s events: modify, create, delete, rename and attrib, as often as they happen.
const EVERY_CHANGE: libc::c_uint = 0x8000_003e;

pub(super) struct Context {
    pub rules: Rules,
    pub namespaces: Namespaces,
}

pub(super) struct Folder {
    path: PathBuf,
    /// The names to show, if not all.
    only: Option<BTreeSet<OsString>>,
    host: OwnedFd,
    is_watched: bool,
    /// The tmpfs folder as the program has it, with the mounts on its entries.
    inside: OwnedFd,
    /// The same folder, writable and with its placeholders bare.
    placeholders: OwnedFd,
    entries: BTreeMap<OsString, ShownEntry>,
    /// When each name that is not shown yet was first seen.
    settling: BTreeMap<OsString, Instant>,
}

struct ShownEntry {
    stat: Stat,
    mirrored: Option<Folder>,
}

impl Folder {
    /// Starts to mirror the host's folder at `path`.
    pub fn open(
        path: &Path,
        only: Option<BTreeSet<OsString>>,
        context: &Context,
    ) -> io::Result<Self> {
        let namespaces = &context.namespaces;
        let inside = namespaces.open_inside(path, ResolveFlags::NO_SYMLINKS)?;
        let found = open_outside(path)?;
        let listable = OFlags::RDONLY | OFlags::CLOEXEC;
        // A folder above the project may let its user pass, but not look.
        let host = openat(&found, ".", listable, Mode::empty()).unwrap_or(found);
        let mut folder = Self {
            path: path.to_owned(),
            only,
            is_watched: signal_changes(&host),
            host,
            placeholders: namespaces.writable_view(inside.as_fd())?,
            inside,
            entries: BTreeMap::new(),
            settling: BTreeMap::new(),
        };
        for name in folder.names(&context.rules) {
            let shown = folder.refresh(&name, context);
            shown.during(format_args!("showing {}", path.join(name).display()))?;
        }
        Ok(folder)
    }

    /// Catches up with the host, and returns when to look again even if nothing changes.
    pub fn scan(&mut self, context: &Context) -> Option<Instant> {
        let now = Instant::now();
        let mut names = self.names(&context.rules);
        names.extend(self.entries.keys().cloned());
        let first_seen = std::mem::take(&mut self.settling);
        for name in names {
            let since = first_seen.get(&name).copied().unwrap_or(now);
            if self.entries.contains_key(&name) || now >= since + SETTLING {
                // One entry that cannot be shown is no reason to give up on the others.
                let _ = self.refresh(&name, context);
            } else {
                self.settling.insert(name, since);
            }
        }
        let inner = self.entries.values_mut().flat_map(|e| &mut e.mirrored);
        let inner = inner.filter_map(|folder| folder.scan(context));
        let settled = self.settling.values().map(|since| *since + SETTLING);
        let poll = (!self.is_watched).then(|| now + POLL);
        inner.chain(settled).chain(poll).min()
    }

    /// Shows a change that the program has just made at `path`, if that is in a mirrored folder.
    pub fn show_change(&mut self, path: &Path, context: &Context) -> io::Result<()> {
        let rest = path.strip_prefix(&self.path).unwrap_or(Path::new(""));
        let mut names = rest.iter();
        let is_mine = |name: &&OsStr| self.only.as_ref().is_none_or(|only| only.contains(*name));
        let Some(name) = names.next().filter(is_mine) else {
            return Ok(());
        };
        if names.next().is_none() || !self.entries.contains_key(name) {
            return self.refresh(name, context);
        }
        let inner = self.entries.get_mut(name).and_then(|e| e.mirrored.as_mut());
        inner.map_or(Ok(()), |folder| folder.show_change(path, context))
    }

    /// The host's entries that may be shown.
    fn names(&self, rules: &Rules) -> BTreeSet<OsString> {
        if let Some(only) = &self.only {
            return only.clone();
        }
        let entries = Dir::read_from(&self.host).into_iter().flatten().flatten();
        let names = entries.map(|e| OsStr::from_bytes(e.file_name().to_bytes()).to_owned());
        let is_allowed = |name: &OsString| {
            let path = self.path.join(name);
            self.entries.contains_key(name)
                || !(rules.omitted.contains(&path) || rules.hidden.covers(&path))
        };
        let is_entry = |name: &OsString| ![".", "..", STAGING].iter().any(|other| name == other);
        names.filter(is_entry).filter(is_allowed).collect()
    }

    fn refresh(&mut self, name: &OsStr, context: &Context) -> io::Result<()> {
        for _ in 0..ATTEMPTS {
            let found = statat(&self.host, name, AtFlags::SYMLINK_NOFOLLOW).ok();
            let result = match (found.filter(can_be_shown), self.entries.get_mut(name)) {
                (None, None) => Ok(()),
                (None, Some(_)) => self.remove(name),
                (Some(stat), Some(entry)) if is_same_file(&stat, &entry.stat) => {
                    let before = std::mem::replace(&mut entry.stat, stat);
                    if kind(&stat) == FileType::RegularFile && version(&before) != version(&stat) {
                        self.touch(name)
                    } else {
                        Ok(())
                    }
                }
                (Some(_), _) => self.add(name, context),
            };
            match result {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                Err(error) if error.kind() == io::ErrorKind::PermissionDenied => break,
                result => return result,
            }
        }
        Ok(())
    }

    /// Also replaces an entry of that name.
    fn add(&mut self, name: &OsStr, context: &Context) -> io::Result<()> {
        let (path, rules) = (self.path.join(name), &context.rules);
        // All is decided on the open file, since the name may lead elsewhere a moment later.
        let flags = OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        let source = openat(&self.host, name, flags, Mode::empty())?;
        let stat = fstat(&source)?;
        let is_mirrored = kind(&stat) == FileType::Directory && rules.is_mirrored(&path);
        let holds_mounts = has_any_beneath(&path, &rules.omitted);
        if !can_be_shown(&stat) || (holds_mounts && !is_mirrored) {
            return Ok(());
        }
        let mut mirrored = None;
        if is_mirrored {
            self.remove(name)?;
            match mkdirat(&self.placeholders, name, Mode::from(0o755)) {
                Ok(()) | Err(Errno::EXIST) => mirrored = Some(Self::open(&path, None, context)?),
                Err(errno) => return Err(errno.into()),
            }
        } else {
            if self.entries.get(name).is_some_and(|e| e.mirrored.is_some()) {
                self.remove(name)?;
            }
            let staged = self.stage(&source, &stat, rules.is_writable(&path), context);
            let placed = staged.and_then(|()| self.put_in_place(name));
            self.discard(STAGING.as_ref());
            placed?;
        }
        self.entries
            .insert(name.into(), ShownEntry { stat, mirrored });
        Ok(())
    }

    fn stage(
        &self,
        source: &OwnedFd,
        stat: &Stat,
        writable: bool,
        context: &Context,
    ) -> io::Result<()> {
        let here = &self.placeholders;
        match kind(stat) {
            FileType::Symlink => {
                return Ok(symlinkat(readlinkat(source, "", [])?, here, STAGING)?);
            }
            FileType::Directory => mkdirat(here, STAGING, Mode::from(0o755))?,
            _ => mknodat(here, STAGING, FileType::RegularFile, Mode::from(0o644), 0)?,
        }
        let target = (self.inside.as_fd(), STAGING.as_ref());
        context.namespaces.mount(source.as_fd(), target, writable)
    }

    /// Renaming over an entry would drop its mount first, and show an empty file for a moment.
    fn put_in_place(&self, name: &OsStr) -> io::Result<()> {
        let here = &self.placeholders;
        // In this order, the last that a watcher hears of `name` is that it has arrived.
        match renameat_with(here, name, here, STAGING, RenameFlags::EXCHANGE) {
            Err(Errno::NOENT) => Ok(renameat(here, STAGING, here, name)?),
            result => Ok(result?),
        }
    }

    fn remove(&mut self, name: &OsStr) -> io::Result<()> {
        match self.entries.remove(name).map(|entry| entry.mirrored) {
            None => {}
            Some(None) => {
                renameat(&self.placeholders, name, &self.placeholders, STAGING)?;
                self.discard(STAGING.as_ref());
            }
            Some(Some(mut folder)) => {
                while let Some(inner) = folder.entries.keys().next().cloned() {
                    folder.remove(&inner)?;
                }
                self.discard(name);
            }
        }
        Ok(())
    }

    /// Its mount goes with it. A folder that still holds one of the layout's mounts stays.
    fn discard(&self, name: &OsStr) {
        if unlinkat(&self.placeholders, name, AtFlags::empty()) == Err(Errno::ISDIR) {
            let _ = unlinkat(&self.placeholders, name, AtFlags::REMOVEDIR);
        }
    }

    /// A watcher of the tmpfs hears nothing of a write to the host's file, but does hear this.
    fn touch(&self, name: &OsStr) -> io::Result<()> {
        let flags = OFlags::WRONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let placeholder = File::from(openat(&self.placeholders, name, flags, Mode::empty())?);
        placeholder.set_times(FileTimes::new().set_modified(SystemTime::now()))
    }
}

/// Has the kernel send `SIGIO` for each change. inotify would name the file, but a user gets only
/// 128 instances of it, and closing one takes milliseconds that each restart would wait for.
fn signal_changes(folder: &OwnedFd) -> bool {
    // SAFETY: this command takes one integer.
    unsafe { libc::fcntl(folder.as_raw_fd(), libc::F_NOTIFY, EVERY_CHANGE) == 0 }
}

fn kind(stat: &Stat) -> FileType {
    FileType::from_raw_mode(stat.st_mode)
}

fn can_be_shown(stat: &Stat) -> bool {
    use FileType::{Directory, RegularFile, Symlink};
    matches!(kind(stat), RegularFile | Directory | Symlink)
}

/// A mount keeps its inode from being used again, but a link is copied and has no mount.
fn is_same_file(a: &Stat, b: &Stat) -> bool {
    (a.st_dev, a.st_ino, kind(a)) == (b.st_dev, b.st_ino, kind(b))
        && (kind(a) != FileType::Symlink || version(a) == version(b))
}

fn version(stat: &Stat) -> impl PartialEq + use<> {
    (stat.st_mtime, stat.st_mtime_nsec, stat.st_size)
}
