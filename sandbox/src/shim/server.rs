//! The shim's side of the protocol.

use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Mutex, PoisonError};

use nix::libc;
use nix::sys::socket::{AddressFamily, Backlog, SockFlag, SockType, listen, socket};

use super::frames::{Incoming, MOST_DESCRIPTORS, Outgoing};
use super::program::Program;
use super::protocol::{Reply, Request};
use crate::platform;

/// Room for the layout of a very large folder.
const LONGEST_REQUEST: usize = 256 << 20;

pub(crate) struct Channel {
    socket: OwnedFd,
    replies: Replies,
    incoming: Incoming,
}

impl Channel {
    pub fn new(socket: OwnedFd) -> io::Result<Self> {
        Ok(Self {
            replies: Replies(Arc::new(Mutex::new(socket.try_clone()?))),
            socket,
            incoming: Incoming::new(LONGEST_REQUEST),
        })
    }

    /// Also closes whatever else was inherited, which could lead out of the sandbox.
    pub fn on_stdin() -> io::Result<Self> {
        close_inherited_descriptors()?;
        Self::new(io::stdin().as_fd().try_clone_to_owned()?)
    }

    pub fn receive(&mut self) -> io::Result<Request> {
        self.incoming.receive(&self.socket)
    }

    pub fn reply(&self, reply: &Reply, descriptors: Vec<OwnedFd>) -> io::Result<()> {
        self.replies.send(reply, descriptors)
    }
}

#[derive(Clone)]
struct Replies(Arc<Mutex<OwnedFd>>);

impl Replies {
    fn send(&self, reply: &Reply, descriptors: Vec<OwnedFd>) -> io::Result<()> {
        let socket = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Outgoing::new(reply, descriptors)?.send(&*socket)
    }
}

/// Must be called before this process opens anything.
fn close_inherited_descriptors() -> io::Result<()> {
    let names = std::fs::read_dir(platform::OWN_DESCRIPTORS)?.flatten();
    let open: Vec<i32> = names
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok())
        .collect();
    for descriptor in open.into_iter().filter(|&fd| fd > libc::STDERR_FILENO) {
        // SAFETY: nothing in this process owns these. The listing's own is already closed.
        unsafe { libc::close(descriptor) };
    }
    Ok(())
}

/// Answers requests until amber hangs up or the program ends.
pub(crate) fn serve(mut channel: Channel) -> io::Result<()> {
    let mut program: Option<Program> = None;
    while let Ok(request) = channel.receive() {
        let (reply, descriptors) = match request {
            Request::Hello(_) => done(Ok(Vec::new())),
            Request::Listen { port } => done(listen_at(port).map(|listener| vec![listener])),
            Request::Sockets { ipv6 } => done(tcp_sockets(ipv6)),
            #[cfg(target_os = "linux")]
            Request::Filter => done(crate::egress::filter_socket().map(|socket| vec![socket])),
            #[cfg(target_os = "linux")]
            Request::Mirror { intercept } => done(platform::handles_for_mirror(intercept)),
            #[cfg(target_os = "linux")]
            Request::ListenAbstract(name) => done(listen_abstract(&name).map(|l| vec![l])),
            Request::Signal(signal) => tell(program.as_ref(), |p| p.signal(signal)),
            Request::Stop(signal) => tell(program.as_ref(), |p| p.group.stop(&signal)),
            Request::Totals => match platform::measure() {
                Ok(totals) => (Reply::Totals(totals), Vec::new()),
                Err(error) => done(Err(error)),
            },
            Request::Spawn(command) => {
                match Program::start(&command, channel.incoming.take_descriptors()) {
                    Ok(started) => {
                        program = Some(started.clone());
                        // The reply goes first, since the program may already have ended.
                        channel.reply(&Reply::Done, Vec::new())?;
                        let replies = channel.replies.clone();
                        std::thread::Builder::new()
                            .spawn(move || report_exit(started, &replies))?;
                        continue;
                    }
                    Err(error) => done(Err(error)),
                }
            }
        };
        channel.reply(&reply, descriptors)?;
    }
    Ok(())
}

fn done(result: io::Result<Vec<OwnedFd>>) -> (Reply, Vec<OwnedFd>) {
    match result {
        Ok(descriptors) => (Reply::Done, descriptors),
        Err(error) => {
            let (errno, message) = (error.raw_os_error(), error.to_string());
            (Reply::Failed { errno, message }, Vec::new())
        }
    }
}

fn listen_at(port: u16) -> io::Result<OwnedFd> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
    listen(&listener, Backlog::MAXCONN)?;
    Ok(listener.into())
}

#[cfg(target_os = "linux")]
fn listen_abstract(name: &str) -> io::Result<OwnedFd> {
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::net::{SocketAddr, UnixListener};
    Ok(UnixListener::bind_addr(&SocketAddr::from_abstract_name(name)?)?.into())
}

/// These are passed out and closed before anything is spawned, so they need no close-on-exec.
fn tcp_sockets(ipv6: bool) -> io::Result<Vec<OwnedFd>> {
    let family = if ipv6 {
        AddressFamily::Inet6
    } else {
        AddressFamily::Inet
    };
    let open = |_| Ok(socket(family, SockType::Stream, SockFlag::empty(), None)?);
    (0..MOST_DESCRIPTORS).map(open).collect()
}

fn tell(
    program: Option<&Program>,
    action: impl FnOnce(&Program) -> io::Result<()>,
) -> (Reply, Vec<OwnedFd>) {
    let program = program.ok_or_else(|| io::Error::other("no program has been started"));
    done(program.and_then(action).map(|()| Vec::new()))
}

/// Then ends every other process in the sandbox, and the shim.
fn report_exit(program: Program, replies: &Replies) -> ! {
    if let Some(exit) = program.group.wait() {
        // This fails only if amber has gone.
        let _ = replies.send(&Reply::Exited(exit), Vec::new());
    }
    drop(program);
    std::process::exit(0)
}
