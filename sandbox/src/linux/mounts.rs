//! Builds a layout with system calls, from inside new namespaces.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use nix::errno::Errno;
use nix::libc;
use nix::mount::{MntFlags, MsFlags, mount, umount2};
use nix::unistd::{chdir, pivot_root};
use rustix::fs::{Mode, OFlags};

use super::Step;
use crate::During;

/// While the layout is built, the host and the new root stand side by side.
const HOST: &str = "/host";
const NEW_ROOT: &str = "/sandbox";
const DEVICES: [&str; 6] = ["null", "zero", "full", "random", "urandom", "tty"];
const DEVICE_LINKS: [(&str, &str); 5] = [
    ("fd", "/proc/self/fd"),
    ("stdin", "/proc/self/fd/0"),
    ("stdout", "/proc/self/fd/1"),
    ("stderr", "/proc/self/fd/2"),
    ("ptmx", "pts/ptmx"),
];
const NONE: Option<&str> = None;
const INERT: MsFlags = MsFlags::MS_NOSUID.union(MsFlags::MS_NODEV);
pub(super) const READ_ONLY: u64 = libc::MOUNT_ATTR_RDONLY;
pub(super) const NO_PRIVILEGE: u64 = libc::MOUNT_ATTR_NOSUID | libc::MOUNT_ATTR_NODEV;

pub(super) fn build_root(steps: &[Step]) -> io::Result<()> {
    open_workspace().during("preparing the mount namespace")?;
    for step in steps {
        take(step).during(format_args!("{step:?}"))?;
    }
    enter_new_root().during("entering the new root")
}

fn open_workspace() -> io::Result<()> {
    mount(NONE, "/", NONE, MsFlags::MS_REC | MsFlags::MS_SLAVE, NONE)?;
    // Any existing folder will do: the pivot moves this mount away and uncovers it again.
    new_filesystem("tmpfs", Path::new("/tmp"), INERT, "mode=755")?;
    fs::create_dir(beneath("/tmp", HOST))?;
    pivot_root("/tmp", &beneath("/tmp", HOST))?;
    chdir("/")?;
    new_filesystem("tmpfs", Path::new(NEW_ROOT), INERT, "mode=755")
}

fn enter_new_root() -> io::Result<()> {
    chdir(NEW_ROOT)?;
    // This stacks the old root on the new one, from where it can be detached.
    pivot_root(".", ".")?;
    umount2(".", MntFlags::MNT_DETACH)?;
    Ok(chdir("/")?)
}

fn take(step: &Step) -> io::Result<()> {
    let inside = |path: &OsStr| beneath(NEW_ROOT, path);
    match step {
        Step::Proc => new_filesystem("proc", &inside("/proc".as_ref()), INERT, ""),
        Step::Dev => devices(&inside("/dev".as_ref())),
        Step::Device(path) => bind(path, &inside(path), READ_ONLY),
        Step::Tmpfs(path) => new_filesystem("tmpfs", &inside(path), INERT, "mode=755"),
        Step::Folder(path) => fs::create_dir_all(inside(path)),
        Step::Show(path) => match bind(path, &inside(path), NO_PRIVILEGE | READ_ONLY) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            result => result,
        },
        Step::Mount {
            source,
            target,
            writable,
        } => {
            let access = if *writable { 0 } else { READ_ONLY };
            bind(source, &inside(target), NO_PRIVILEGE | access)
        }
        Step::Link { path, to } => {
            create_parent(&inside(path))?;
            symlink(to, inside(path))
        }
        Step::Seal(path) => restrict(&inside(path), READ_ONLY, 0),
    }
}

fn devices(dev: &Path) -> io::Result<()> {
    new_filesystem("tmpfs", dev, INERT, "mode=755")?;
    for name in DEVICES {
        // A read-only mount still lets data through, but not a change of the node's mode.
        bind(Path::new("/dev").join(name), &dev.join(name), READ_ONLY)?;
    }
    for (name, to) in DEVICE_LINKS {
        symlink(to, dev.join(name))?;
    }
    let options = "newinstance,ptmxmode=0666,mode=620";
    new_filesystem("devpts", &dev.join("pts"), MsFlags::MS_NOSUID, options)
}

fn new_filesystem(kind: &str, at: &Path, flags: MsFlags, options: &str) -> io::Result<()> {
    fs::create_dir_all(at)?;
    Ok(mount(Some(kind), at, Some(kind), flags, Some(options))?)
}

fn bind(source: impl AsRef<Path>, target: &Path, restrictions: u64) -> io::Result<()> {
    let source = beneath(HOST, source);
    if source.metadata()?.is_dir() {
        fs::create_dir_all(target)?;
    } else if !target.exists() {
        create_parent(target)?;
        fs::File::create_new(target)?;
    }
    let flags = MsFlags::MS_BIND | MsFlags::MS_REC;
    mount(Some(&source), target, NONE, flags, NONE)?;
    restrict(target, restrictions, libc::AT_RECURSIVE)
}

fn restrict(mount_point: &Path, restrictions: u64, flags: libc::c_int) -> io::Result<()> {
    let mount = rustix::fs::open(mount_point, OFlags::PATH | OFlags::CLOEXEC, Mode::empty());
    // Never `NotFound`, which would pass for a vanished source and leave the mount writable.
    set_attributes(mount.map_err(io::Error::other)?, restrictions, 0, flags)
}

pub(super) fn set_attributes(
    mount: impl AsFd,
    set: u64,
    clear: u64,
    flags: libc::c_int,
) -> io::Result<()> {
    let attributes = libc::mount_attr {
        attr_set: set,
        attr_clr: clear,
        propagation: 0,
        userns_fd: 0,
    };
    // SAFETY: both pointers are valid for the call, and the size is that of the structure.
    let result = unsafe {
        libc::syscall(
            libc::SYS_mount_setattr,
            mount.as_fd().as_raw_fd(),
            c"".as_ptr(),
            flags | libc::AT_EMPTY_PATH,
            &attributes,
            size_of_val(&attributes),
        )
    };
    match Errno::result(result) {
        Ok(_) => Ok(()),
        Err(Errno::ENOSYS) => Err(io::Error::other("sandboxes need Linux 5.12 or newer")),
        Err(errno) => Err(io::Error::other(errno)),
    }
}

fn create_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

fn beneath(root: &str, path: impl AsRef<Path>) -> PathBuf {
    let path = path.as_ref();
    Path::new(root).join(path.strip_prefix("/").unwrap_or(path))
}
