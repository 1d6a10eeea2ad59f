//! What runs in the shim's container.

use std::ffi::OsString;
use std::io;
use std::net::IpAddr;
use std::os::unix::net::UnixStream;
use std::path::Path;

use nix::sys::prctl;
use nix::sys::signal::{self, SigHandler, Signal};

use super::{Rendezvous, SOCKET};
use crate::egress::{self, Resolver};
use crate::shim::{self, Channel, Reply};
use crate::{During, linux};

pub(crate) const ROLE: &str = "companion";

pub(crate) fn serve(host: impl Iterator<Item = OsString>) -> io::Result<()> {
    let host = host.map(|address| address.to_string_lossy().parse());
    let host: Result<Vec<IpAddr>, _> = host.collect();
    egress::restrict_bridged(&host.map_err(io::Error::other)?)?;
    let resolver = Resolver::sockets().during("opening the resolver's port")?;
    linux::clear_capabilities().during("dropping capabilities")?;
    // The program sees this process, and could otherwise reach its files and its socket.
    prctl::set_dumpable(false).during("protecting the shim")?;
    collect_orphans()?;

    let socket = UnixStream::connect(Path::new(Rendezvous::MOUNT).join(SOCKET));
    let mut channel = Channel::new(socket.during("calling amber")?.into())?;
    channel.receive()?;
    channel.reply(&Reply::Done, resolver)?;
    shim::serve(channel)
}

/// The program's orphans become children of this process.
fn collect_orphans() -> nix::Result<()> {
    // SAFETY: ignoring involves no handler. The kernel then reaps children by itself.
    unsafe { signal::signal(Signal::SIGCHLD, SigHandler::SigIgn) }.map(drop)
}
