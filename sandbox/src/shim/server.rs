//! The shim's side of the conversation.

use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::sync::{Arc, Mutex, PoisonError};

use nix::errno::Errno;
use nix::libc;
use nix::sys::signal::{self, SigHandler, SigSet, kill};
use nix::sys::socket::{AddressFamily, Backlog, SockFlag, SockType, listen, socket};
use nix::unistd::{Pid, setsid};

use super::frames::{Incoming, MOST_DESCRIPTORS, Outgoing};
use super::protocol::{Command, Exit, Reply, Request, Signal};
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

/// Dropping this kills the program, with what it has started.
struct Started(Pid);

impl Drop for Started {
    fn drop(&mut self) {
        // The only failure is that they have all ended.
        let _ = kill(platform::family_of(self.0), signal::SIGKILL);
    }
}

/// Answers requests until amber hangs up or the program ends.
pub(crate) fn serve(mut channel: Channel) -> io::Result<()> {
    let mut program: Option<Started> = None;
    while let Ok(request) = channel.receive() {
        let (reply, descriptors) = match request {
            Request::Hello(_) => done(Ok(Vec::new())),
            Request::Listen { port } => done(listen_at(port).map(|listener| vec![listener])),
            Request::Sockets => done((0..MOST_DESCRIPTORS).map(|_| tcp_socket()).collect()),
            #[cfg(target_os = "linux")]
            Request::Routing => done(crate::egress::routing_socket().map(|socket| vec![socket])),
            Request::Signal(signal) => done(deliver(signal, program.as_ref()).map(|()| Vec::new())),
            Request::Totals => match platform::measure() {
                Ok(totals) => (Reply::Totals(totals), Vec::new()),
                Err(error) => done(Err(error)),
            },
            Request::Spawn(command) => match spawn(&command, channel.incoming.take_descriptors()) {
                Ok(pid) => {
                    program = Some(Started(pid));
                    // The reply goes first, since the program may already have ended.
                    channel.reply(&Reply::Done, Vec::new())?;
                    let replies = channel.replies.clone();
                    std::thread::Builder::new().spawn(move || reap_until(pid, &replies))?;
                    continue;
                }
                Err(error) => done(Err(error)),
            },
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

/// These are passed out and closed before anything is spawned, so they need no close-on-exec.
fn tcp_socket() -> io::Result<OwnedFd> {
    Ok(socket(
        AddressFamily::Inet,
        SockType::Stream,
        SockFlag::empty(),
        None,
    )?)
}

fn deliver(signal: Signal, program: Option<&Started>) -> io::Result<()> {
    let program = program
        .ok_or_else(|| io::Error::other("no program has been started"))?
        .0;
    Ok(match signal {
        Signal::Terminate => kill(program, signal::SIGTERM),
        Signal::Freeze => kill(platform::family_of(program), signal::SIGSTOP),
        Signal::Thaw => kill(platform::family_of(program), signal::SIGCONT),
    }?)
}

fn spawn(command: &Command, descriptors: Vec<OwnedFd>) -> io::Result<Pid> {
    let streams = <[OwnedFd; 2]>::try_from(descriptors);
    let [output, errors] = streams.map_err(|_| io::Error::other("no terminal was passed"))?;
    let interactive = command.interactive;
    let mut process = platform::confined(&command.executable)?;
    process
        .args(&command.args)
        .env_clear()
        .envs(&command.env)
        .current_dir(&command.directory)
        .stdin(match interactive {
            true => Stdio::from(output.try_clone()?),
            false => Stdio::null(),
        })
        .stdout(output)
        .stderr(errors);
    // SAFETY: `start_session` makes only async-signal-safe system calls, and allocates nothing.
    unsafe { process.pre_exec(move || start_session(interactive)) };
    Ok(Pid::from_raw(process.spawn()?.id().cast_signed()))
}

fn start_session(interactive: bool) -> io::Result<()> {
    setsid()?;
    if interactive {
        // SAFETY: this ioctl takes an integer, and stdin is the terminal.
        Errno::result(unsafe { libc::ioctl(libc::STDIN_FILENO, libc::TIOCSCTTY as _, 0) })?;
    }
    // What amber's own parent ignored or blocked, as under `nohup`, would otherwise carry over.
    for ignored in signal::Signal::iterator() {
        // SAFETY: the default action involves no handler. SIGKILL and SIGSTOP refuse, harmlessly.
        let _ = unsafe { signal::signal(ignored, SigHandler::SigDfl) };
    }
    Ok(SigSet::empty().thread_set_mask()?)
}

/// Collects orphans too. Then ends every other process in the sandbox, and the shim.
fn reap_until(program: Pid, replies: &Replies) -> ! {
    use rustix::process::{WaitOptions, wait};
    while let Ok(Some((pid, status))) = rustix::io::retry_on_intr(|| wait(WaitOptions::empty())) {
        let code = status.exit_status().map(Exit::Code);
        let exit = code.or(status.terminating_signal().map(Exit::Signal));
        if let Some(exit) = exit.filter(|_| pid.as_raw_pid() == program.as_raw()) {
            // If amber is gone, there is nobody to tell.
            let _ = replies.send(&Reply::Exited(exit), Vec::new());
            break;
        }
    }
    drop(Started(program));
    std::process::exit(0)
}
