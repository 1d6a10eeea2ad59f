//! The back end that makes the namespaces itself.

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

pub(crate) fn enter_namespaces_and_serve() -> io::Result<()> {
    let mut channel = Channel::on_stdin()?;
    let Request::Hello(steps) = channel.receive()? else {
        return Err(io::Error::other("the layout must come first"));
    };
    enter()?;
    // Only a child is born into the new process namespace.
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

fn enter() -> io::Result<()> {
    let (uid, gid) = (geteuid(), getegid());
    unshare(NAMESPACES).during("creating namespaces")?;
    fs::write("/proc/self/setgroups", "deny")
        .and_then(|()| fs::write("/proc/self/uid_map", format!("{uid} {uid} 1")))
        .and_then(|()| fs::write("/proc/self/gid_map", format!("{gid} {gid} 1")))
        .during("setting up the namespace's uid map")
}
