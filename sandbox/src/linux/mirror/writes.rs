//! Makes, removes and renames the entries of mirrored folders on a program's behalf.
//!
//! Nothing that the program says is trusted. Its arguments are read once and turned into real
//! paths, the rules judge those, and the host is changed at exactly those, following no link.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::io::IoSliceMut;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use nix::libc;
use nix::sys::uio::{RemoteIoVec, process_vm_readv};
use nix::unistd::Pid;
use rustix::fs::{
    Access, AtFlags, Mode, OFlags, RenameFlags, ResolveFlags, access, linkat, mkdirat, openat,
    renameat_with, symlinkat, unlinkat,
};
use rustix::io::Errno;

use super::calls::{Operand, Syscall};
use super::filter::{CallResult, Listener, Waiting};
use super::folder::{Context, Folder};
use super::namespaces::open_outside;

/// The flags of `open` that mean something for a file that is new.
const FILE_FLAGS: OFlags = OFlags::ACCMODE
    .union(OFlags::APPEND)
    .union(OFlags::NONBLOCK)
    .union(OFlags::SYNC);
const PERMISSIONS: u32 = 0o777;

pub(super) fn answer_next(listener: &Listener, folders: &mut [Folder], context: &Context) {
    let Some(waiting) = listener.receive() else {
        return;
    };
    let caller = Caller {
        listener,
        waiting: &waiting,
        context,
    };
    let (answer, changed) = caller
        .execute()
        .unwrap_or((CallResult::Continue, Vec::new()));
    for path in &changed {
        for folder in &mut *folders {
            // The change is made, and the next scan tries again to show it.
            let _ = folder.show_change(path, context);
        }
    }
    listener.answer(&waiting, answer);
}

struct Caller<'a> {
    listener: &'a Listener,
    waiting: &'a Waiting,
    context: &'a Context,
}

/// An entry of a host folder that the program may change.
struct HostEntry {
    folder: OwnedFd,
    name: OsString,
    path: PathBuf,
}

impl Caller<'_> {
    /// The answer and the paths that it concerns, or `None` to leave the call to the kernel.
    fn execute(&self) -> Option<(CallResult, Vec<PathBuf>)> {
        let rules = &self.context.rules;
        let (result, paths) = match self.waiting.call? {
            Syscall::Access { at } => {
                let path = self.real_folder(at.folder, Path::new(&self.text(at.address)?))?;
                let is_ours = rules.is_mirrored(&path) && rules.is_writable(&path);
                let result = is_ours.then(|| access(&path, Access::WRITE_OK))?;
                (result, Vec::new())
            }
            Syscall::Create { at, flags, mode } => {
                return self.create(at, OFlags::from_bits_retain(flags), mode);
            }
            Syscall::MakeFolder { at, mode } => {
                let HostEntry { folder, name, path } = self.mirrored_entry(at)?;
                (mkdirat(folder, name, self.masked(mode)?), vec![path])
            }
            Syscall::Remove { at, flags } => {
                let HostEntry { folder, name, path } = self.mirrored_entry(at)?;
                let flags = AtFlags::from_bits_retain(flags);
                (unlinkat(folder, name, flags), vec![path])
            }
            Syscall::Symlink { target, at } => {
                let target = self.text(target)?;
                let HostEntry { folder, name, path } = self.mirrored_entry(at)?;
                (symlinkat(target, folder, name), vec![path])
            }
            // Renames and links are handled at any depth, since each entry of a mirror is a mount
            // of its own.
            Syscall::Rename { from, to, flags } => {
                let flags = RenameFlags::from_bits(flags);
                let flags = flags.filter(|flags| !flags.contains(RenameFlags::WHITEOUT))?;
                let (from, to) = (self.entry(from, |_| true)?, self.entry(to, |_| true)?);
                let result = renameat_with(from.folder, from.name, to.folder, to.name, flags);
                (result, vec![to.path, from.path])
            }
            Syscall::Link { from, to } => {
                let (from, to) = (self.entry(from, |_| true)?, self.entry(to, |_| true)?);
                let result = linkat(from.folder, from.name, to.folder, to.name, AtFlags::empty());
                (result, vec![to.path])
            }
        };
        Some((result.map_or_else(failure, |()| CallResult::Done), paths))
    }

    /// Only ever opens a file that it has just made. The kernel opens one that was there.
    fn create(&self, at: Operand, flags: OFlags, mode: u32) -> Option<(CallResult, Vec<PathBuf>)> {
        if flags.intersects(OFlags::PATH | OFlags::DIRECTORY) {
            return None;
        }
        let HostEntry { folder, name, path } = self.mirrored_entry(at)?;
        let new = (flags & FILE_FLAGS) | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        let answer = match openat(folder, name, new, self.masked(mode)?) {
            Ok(file) => CallResult::Opened {
                file,
                close_on_exec: flags.contains(OFlags::CLOEXEC),
            },
            Err(Errno::EXIST) => CallResult::Continue,
            Err(errno) => failure(errno),
        };
        Some((answer, vec![path]))
    }

    fn mirrored_entry(&self, at: Operand) -> Option<HostEntry> {
        self.entry(at, |folder| self.context.rules.is_mirrored(folder))
    }

    fn entry(&self, at: Operand, is_wanted: impl Fn(&Path) -> bool) -> Option<HostEntry> {
        let text = self.text(at.address)?;
        let named = Path::new(&text);
        // `Path` would take `a/.` for `a`.
        let mut names = text.as_bytes().rsplit(|&byte| byte == b'/');
        let last = names.find(|name| !name.is_empty()).map(OsStr::from_bytes);
        let name = named.file_name().filter(|name| Some(*name) == last)?;
        let folder = self.real_folder(at.folder, named.parent()?)?;
        let path = folder.join(name);
        let is_ours = is_wanted(&folder) && self.context.rules.may_change(&path);
        let is_ours = is_ours && self.listener.still_waits(self.waiting);
        Some(HostEntry {
            folder: is_ours.then(|| open_outside(&folder))?.ok()?,
            name: name.to_owned(),
            path,
        })
    }

    /// Where a folder that the program names really is.
    fn real_folder(&self, start: libc::c_int, named: &Path) -> Option<PathBuf> {
        let process = Path::new("/proc").join(self.waiting.thread.to_string());
        let start = match start {
            _ if named.is_absolute() => Ok(PathBuf::new()),
            libc::AT_FDCWD => process.join("cwd").read_link(),
            descriptor => process.join(format!("fd/{descriptor}")).read_link(),
        };
        let (namespaces, path) = (&self.context.namespaces, start.ok()?.join(named));
        let found = namespaces.open_inside(&path, ResolveFlags::NO_MAGICLINKS);
        let real = |found: OwnedFd| fs::read_link(format!("/proc/self/fd/{}", found.as_raw_fd()));
        found.and_then(real).ok()
    }

    /// A string in the program's memory.
    fn text(&self, address: u64) -> Option<OsString> {
        let mut bytes = vec![0; libc::PATH_MAX as usize];
        let remote = RemoteIoVec {
            base: usize::try_from(address).ok()?,
            len: bytes.len(),
        };
        let thread = Pid::from_raw(self.waiting.thread.cast_signed());
        let count = process_vm_readv(thread, &mut [IoSliceMut::new(&mut bytes)], &[remote]).ok()?;
        let length = bytes.iter().take(count).position(|&byte| byte == 0)?;
        bytes.truncate(length);
        Some(OsString::from_vec(bytes))
    }

    fn masked(&self, mode: u32) -> Option<Mode> {
        let status = fs::read(format!("/proc/{}/status", self.waiting.thread)).ok()?;
        let status = String::from_utf8_lossy(&status);
        let mask = status
            .lines()
            .find_map(|line| line.strip_prefix("Umask:"))?;
        let mask = u32::from_str_radix(mask.trim(), 8).ok()?;
        Some(Mode::from_raw_mode(mode & PERMISSIONS & !mask))
    }
}

fn failure(errno: Errno) -> CallResult {
    CallResult::Failed(errno.raw_os_error())
}
