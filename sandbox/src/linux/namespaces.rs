//! The back end that makes the namespaces itself.

use std::ffi::OsString;
use std::fs;
use std::io;

use nix::sched::{CloneFlags, unshare};
use nix::sys::wait::waitpid;
use nix::unistd::{ForkResult, fork, getegid, geteuid, sethostname};

use super::{mounts, network, privileges};
use crate::During;
use crate::shim::{self, Channel, Reply, Request};

pub(crate) const NAMESPACES_ROLE: &str = "namespaces";
pub(super) const HOSTNAME: &str = "localhost";

const NAMESPACES: CloneFlags = CloneFlags::CLONE_NEWUSER
    .union(CloneFlags::CLONE_NEWNS)
    .union(CloneFlags::CLONE_NEWPID)
    .union(CloneFlags::CLONE_NEWNET)
    .union(CloneFlags::CLONE_NEWIPC)
    .union(CloneFlags::CLONE_NEWUTS)
    .union(CloneFlags::CLONE_NEWCGROUP);

/// `user` is the id of the user and group inside, if that is to differ.
pub(crate) fn enter_namespaces_and_serve(user: Option<OsString>) -> io::Result<()> {
    let mut channel = Channel::on_stdin()?;
    let Request::Hello(steps) = channel.receive()? else {
        return Err(io::Error::other("the layout must come first"));
    };
    enter(user)?;
    // A new process namespace applies only to children.
    // SAFETY: a helper has a single thread, so the child may do anything its parent could.
    if let ForkResult::Parent { child } = unsafe { fork() }.during("starting the shim")? {
        drop(channel);
        nix::unistd::dup2_stdin(fs::File::open("/dev/null")?)?;
        waitpid(child, None)?;
        return Ok(());
    }
    mounts::build_root(&steps)?;
    drop(steps);
    sethostname(HOSTNAME).during("setting the host name")?;
    network::raise_loopback().during("bringing up loopback")?;
    privileges::drop_capabilities().during("dropping capabilities")?;
    privileges::become_first_process()?;
    channel.reply(&Reply::Done, Vec::new())?;
    shim::serve(channel)
}

fn enter(user: Option<OsString>) -> io::Result<()> {
    let map = |outside: u32| match &user {
        Some(inside) => format!("{} {outside} 1", inside.display()),
        None => format!("{outside} {outside} 1"),
    };
    let (users, groups) = (map(geteuid().as_raw()), map(getegid().as_raw()));
    unshare(NAMESPACES).during("creating namespaces")?;
    fs::write("/proc/self/setgroups", "deny")
        .and_then(|()| fs::write("/proc/self/uid_map", users))
        .and_then(|()| fs::write("/proc/self/gid_map", groups))
        .during("setting up the namespace's uid map")
}
