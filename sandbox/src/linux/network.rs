//! Adjusts a sandbox's network namespace.
//!
//! amber created the user namespace that owns it, and so has every capability over it from outside.
//! Nothing inside ever needs one.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use nix::errno::Errno;
use nix::libc;
use nix::sched::{CloneFlags, setns};
use nix::sys::socket::{AddressFamily, SockFlag, SockType, socket};

use crate::{During, Shim};

pub(crate) const LOW_PORTS_ROLE: &str = "low-ports";
const SOCKETS_NAMESPACE: u32 = 0x894c;
const NAMESPACES_OWNER: u32 = 0xb701;

/// Handles on a network namespace and on the user namespace that owns it.
pub(crate) struct Network {
    pub namespace: OwnedFd,
    pub owner: OwnedFd,
}

impl Network {
    pub fn of_socket(socket: impl AsFd) -> io::Result<Self> {
        let namespace = related(socket.as_fd(), SOCKETS_NAMESPACE)?;
        let owner = owner_of(namespace.as_fd())?;
        Ok(Self { namespace, owner })
    }
}

/// The user namespace that owns a namespace of any kind.
pub(super) fn owner_of(namespace: BorrowedFd) -> io::Result<OwnedFd> {
    related(namespace, NAMESPACES_OWNER)
}

fn related(descriptor: BorrowedFd, request: u32) -> io::Result<OwnedFd> {
    // SAFETY: both requests take no argument.
    let opened = Errno::result(unsafe { libc::ioctl(descriptor.as_raw_fd(), request as _) });
    let opened = opened.during("opening the sandbox's namespace")?;
    // SAFETY: the kernel has just opened it for us.
    Ok(unsafe { OwnedFd::from_raw_fd(opened) })
}

pub(super) fn raise_loopback() -> io::Result<()> {
    let socket = socket(
        AddressFamily::Inet,
        SockType::Datagram,
        SockFlag::SOCK_CLOEXEC,
        None,
    )?;
    let mut name = [0; libc::IFNAMSIZ];
    name[..2].copy_from_slice(&b"lo".map(|byte| byte as libc::c_char));
    // SAFETY: `ifreq` is plain data, for which zeroes are valid.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    request.ifr_name = name;
    request.ifr_ifru.ifru_flags = (libc::IFF_UP | libc::IFF_LOOPBACK) as libc::c_short;
    // SAFETY: this request reads one `ifreq`.
    Errno::result(unsafe { libc::ioctl(socket.as_raw_fd(), libc::SIOCSIFFLAGS as _, &request) })?;
    Ok(())
}

/// The setting can be reached only from within, and only a single-threaded process can go there.
pub(crate) async fn allow_low_ports(shim: &Shim) -> io::Result<()> {
    let mut helper = super::helper(LOW_PORTS_ROLE);
    let output = helper.stdin(shim.tcp_socket(false).await?).output().await?;
    if !output.status.success() {
        return Err(io::Error::other(
            String::from_utf8_lossy(&output.stderr).trim(),
        ));
    }
    Ok(())
}

pub(crate) fn open_low_ports() -> io::Result<()> {
    let network = Network::of_socket(io::stdin())?;
    setns(&network.owner, CloneFlags::CLONE_NEWUSER)
        .and_then(|()| setns(&network.namespace, CloneFlags::CLONE_NEWNET))
        .during("entering the sandbox's network")?;
    std::fs::write("/proc/sys/net/ipv4/ip_unprivileged_port_start", "0")
        .during("allowing ports below 1024")
}
