//! Carries mounts from the host's file system into a sandbox's.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;

use nix::libc::AT_RECURSIVE;
use nix::sched::{CloneFlags, setns, unshare};
use rustix::fs::{CWD, Mode, OFlags, ResolveFlags, open, openat2};
use rustix::mount::{MoveMountFlags, OpenTreeFlags, move_mount, open_tree};
use rustix::thread::{CapabilitySet, CapabilitySets, set_capabilities};

use crate::During;
use crate::linux::mounts::{NO_PRIVILEGE, READ_ONLY, set_attributes};
use crate::linux::network::owner_of;

const FOLDER: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
const COPY: OpenTreeFlags = OpenTreeFlags::OPEN_TREE_CLONE
    .union(OpenTreeFlags::OPEN_TREE_CLOEXEC)
    .union(OpenTreeFlags::AT_EMPTY_PATH);

/// The helper stays in a copy of the host's namespace, and enters the sandbox's only to mount
/// there.
pub(super) struct Namespaces {
    host: OwnedFd,
    sandbox: OwnedFd,
    sandbox_root: OwnedFd,
}

impl Namespaces {
    pub fn enter(sandbox: OwnedFd) -> io::Result<Self> {
        setns(owner_of(sandbox.as_fd())?, CloneFlags::CLONE_NEWUSER)
            .and_then(|()| unshare(CloneFlags::CLONE_NEWNS))
            .during("entering the sandbox's user namespace")?;
        // With no other capability, files' permissions hold for the helper as they do for the
        // program.
        let needed =
            CapabilitySet::SYS_ADMIN | CapabilitySet::SYS_CHROOT | CapabilitySet::SYS_PTRACE;
        let sets = CapabilitySets {
            effective: needed,
            permitted: needed,
            inheritable: CapabilitySet::empty(),
        };
        set_capabilities(None, sets)?;
        let host: OwnedFd = File::open("/proc/self/ns/mnt")?.into();
        let sandbox_root = in_namespace(&sandbox, &host, || open("/", FOLDER, Mode::empty()))?;
        Ok(Self {
            host,
            sandbox,
            sandbox_root,
        })
    }

    /// Opens a folder as the program would find it.
    pub fn open_inside(&self, path: &Path, more: ResolveFlags) -> io::Result<OwnedFd> {
        let (root, how) = (&self.sandbox_root, ResolveFlags::IN_ROOT | more);
        loop {
            match openat2(root, path, FOLDER, Mode::empty(), how) {
                // Something was renamed or mounted, anywhere, while it passed a `..`.
                Err(rustix::io::Errno::AGAIN) => {}
                result => return Ok(result?),
            }
        }
    }

    /// A way to change a tmpfs folder of the sandbox, which shows none of the mounts in it.
    pub fn writable_view(&self, inside: BorrowedFd) -> io::Result<OwnedFd> {
        let view = in_namespace(&self.sandbox, &self.host, || open_tree(inside, "", COPY))?;
        set_attributes(&view, 0, READ_ONLY, 0)?;
        Ok(view)
    }

    /// Mounts a host file or folder on an entry of a folder in the sandbox.
    pub fn mount(
        &self,
        source: BorrowedFd,
        (folder, name): (BorrowedFd, &OsStr),
        writable: bool,
    ) -> io::Result<()> {
        let tree = open_tree(source, "", COPY | OpenTreeFlags::AT_RECURSIVE)?;
        let access = if writable { 0 } else { READ_ONLY };
        set_attributes(&tree, NO_PRIVILEGE | access, 0, AT_RECURSIVE)?;
        let whole = MoveMountFlags::MOVE_MOUNT_F_EMPTY_PATH;
        let attach = || move_mount(&tree, "", folder, name, whole);
        in_namespace(&self.sandbox, &self.host, attach)
    }
}

/// Opens a host folder by its real path. A link on the way is an error.
pub(super) fn open_outside(path: &Path) -> io::Result<OwnedFd> {
    let how = ResolveFlags::NO_SYMLINKS;
    Ok(openat2(CWD, path, FOLDER, Mode::empty(), how)?)
}

fn in_namespace<T>(
    sandbox: &OwnedFd,
    host: &OwnedFd,
    action: impl FnOnce() -> rustix::io::Result<T>,
) -> io::Result<T> {
    setns(sandbox, CloneFlags::CLONE_NEWNS)?;
    let result = action();
    setns(host, CloneFlags::CLONE_NEWNS)?;
    Ok(result?)
}
