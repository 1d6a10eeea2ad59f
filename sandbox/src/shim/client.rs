//! amber's side of the shim protocol. Nothing that the shim sends is trusted.

use std::io;
use std::net::SocketAddr;
use std::os::fd::OwnedFd;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::net::{AddressFamily, SocketType, getsockname, sockopt};
use tokio::io::Interest;
use tokio::net::{TcpListener, TcpSocket, TcpStream, UnixStream};
use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::JoinHandle;

use super::frames::{Incoming, Outgoing};
use super::protocol::{Command, Exit, Reply, Request, Signal, Totals};
use crate::platform::Step;

const LONGEST_REPLY: usize = 16 << 10;

type ReplyWithDescriptors = (Reply, Vec<OwnedFd>);
type PendingRequest = (Outgoing, oneshot::Sender<ReplyWithDescriptors>);

/// Every method is cancel safe. Dropping this ends the shim.
pub struct Shim {
    calls: mpsc::UnboundedSender<PendingRequest>,
    exit: watch::Receiver<Option<Exit>>,
    conversation: JoinHandle<()>,
    /// For IPv4 and for IPv6.
    spare_sockets: [Mutex<Vec<OwnedFd>>; 2],
}

impl Shim {
    pub(crate) fn over(socket: std::os::unix::net::UnixStream) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        let socket = UnixStream::from_std(socket)?;
        let (calls, queue) = mpsc::unbounded_channel();
        let (exited, exit) = watch::channel(None);
        let conversation = tokio::spawn(async move {
            exited.send_replace(exchange_messages(&socket, queue).await);
        });
        Ok(Self {
            calls,
            exit,
            conversation,
            spare_sockets: Default::default(),
        })
    }

    /// Listens on the sandbox's loopback.
    pub async fn listen(&self, port: u16) -> io::Result<TcpListener> {
        let socket = self.ask_for(&Request::Listen { port }).await?.pop();
        let listener = std::net::TcpListener::from(tcp_only(socket)?);
        listener.set_nonblocking(true)?;
        TcpListener::from_std(listener)
    }

    /// Listens at an abstract name, which only the sandbox's network has.
    #[cfg(target_os = "linux")]
    pub async fn listen_abstract(&self, name: &str) -> io::Result<tokio::net::UnixListener> {
        let request = Request::ListenAbstract(name.to_owned());
        let listener = self.ask_for(&request).await?.pop();
        let listener = listener.ok_or_else(out_of_descriptors)?;
        let listener = std::os::unix::net::UnixListener::from(listener);
        listener.set_nonblocking(true)?;
        tokio::net::UnixListener::from_std(listener)
    }

    /// Connects to a port on the sandbox's loopback, where a server may have bound `::1` alone.
    pub async fn dial(&self, port: u16) -> io::Result<TcpStream> {
        crate::dial_loopback(port, |address| self.connect(address)).await
    }

    /// An unconnected socket in the sandbox's network.
    pub(crate) async fn tcp_socket(&self, ipv6: bool) -> io::Result<OwnedFd> {
        let mut socket = self.spare_sockets(ipv6).pop();
        if socket.is_none() {
            let mut batch = self.ask_for(&Request::Sockets { ipv6 }).await?;
            socket = batch.pop();
            self.spare_sockets(ipv6).extend(batch);
        }
        tcp_only(socket)
    }

    async fn connect(&self, address: SocketAddr) -> io::Result<TcpStream> {
        let socket = std::net::TcpStream::from(self.tcp_socket(address.is_ipv6()).await?);
        socket.set_nonblocking(true)?;
        TcpSocket::from_std_stream(socket).connect(address).await
    }

    /// Starts the program on `terminal`. An error is the system's reason for refusing to.
    pub async fn spawn(&self, command: Command, terminal: OwnedFd) -> io::Result<()> {
        self.spawn_writing_to(command, terminal.try_clone()?, terminal)
            .await
    }

    /// Like [`Self::spawn`], with separate descriptors for standard output and error.
    pub async fn spawn_writing_to(
        &self,
        command: Command,
        output: OwnedFd,
        errors: OwnedFd,
    ) -> io::Result<()> {
        let request = Request::Spawn(command);
        self.ask(&request, vec![output, errors]).await.map(drop)
    }

    pub async fn signal(&self, signal: Signal) -> io::Result<()> {
        self.ask_for(&Request::Signal(signal)).await.map(drop)
    }

    /// Sends a signal, such as `SIGINT`, to the program's process group. The sandbox then lasts
    /// until that group is empty, since a wrapper often ends before the server that it started.
    pub async fn stop(&self, signal: &str) -> io::Result<()> {
        let request = Request::Stop(signal.to_owned());
        self.ask_for(&request).await.map(drop)
    }

    pub async fn totals(&self) -> io::Result<Totals> {
        match self.ask(&Request::Totals, Vec::new()).await? {
            (Reply::Totals(totals), _) => Ok(totals),
            _ => Err(io::Error::other("the shim answered out of turn")),
        }
    }

    pub(crate) async fn set_up(&self, layout: Vec<Step>) -> io::Result<Vec<OwnedFd>> {
        self.ask_for(&Request::Hello(layout)).await
    }

    #[cfg(target_os = "linux")]
    pub(crate) async fn filter_socket(&self) -> io::Result<OwnedFd> {
        let socket = self.ask_for(&Request::Filter).await?.pop();
        socket.ok_or_else(out_of_descriptors)
    }

    /// Ends the shim, and so every process in its namespace.
    pub fn hang_up(&self) {
        self.conversation.abort();
    }

    /// Waits for the connection to close, and returns the program's exit if that was reported.
    pub async fn ended(&self) -> Option<Exit> {
        let mut exit = self.exit.clone();
        exit.wait_for(Option::is_some).await.ok().and_then(|e| *e)
    }

    pub(crate) async fn ask_for(&self, request: &Request) -> io::Result<Vec<OwnedFd>> {
        Ok(self.ask(request, Vec::new()).await?.1)
    }

    async fn ask(
        &self,
        request: &Request,
        descriptors: Vec<OwnedFd>,
    ) -> io::Result<ReplyWithDescriptors> {
        let gone = || io::Error::new(io::ErrorKind::NotConnected, "the sandbox has ended");
        let (answered, answer) = oneshot::channel();
        let call = (Outgoing::new(request, descriptors)?, answered);
        self.calls.send(call).map_err(|_| gone())?;
        match answer.await.map_err(|_| gone())? {
            (Reply::Failed { errno, message }, _) => {
                Err(errno.map_or_else(|| io::Error::other(message), io::Error::from_raw_os_error))
            }
            answer => Ok(answer),
        }
    }

    fn spare_sockets(&self, ipv6: bool) -> MutexGuard<'_, Vec<OwnedFd>> {
        (self.spare_sockets[usize::from(ipv6)].lock()).unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Shim {
    fn drop(&mut self) {
        self.hang_up();
    }
}

async fn exchange_messages(
    socket: &UnixStream,
    mut queue: mpsc::UnboundedReceiver<PendingRequest>,
) -> Option<Exit> {
    let mut incoming = Incoming::new(LONGEST_REPLY);
    let mut caller: Option<oneshot::Sender<ReplyWithDescriptors>> = None;
    loop {
        tokio::select! {
            reply = socket.async_io(Interest::READABLE, || incoming.receive(socket)) => {
                match reply.ok()? {
                    Reply::Exited(exit) => return Some(exit),
                    // A caller that has given up drops the answer, descriptors included.
                    reply => drop(caller.take()?.send((reply, incoming.take_descriptors()))),
                }
            }
            call = queue.recv(), if caller.is_none() => {
                let (mut request, answered) = call?;
                // If the shim has just ended, its report is still there to be read.
                let _ = socket.async_io(Interest::WRITABLE, || request.send(socket)).await;
                caller = Some(answered);
            }
        }
    }
}

fn tcp_only(socket: Option<OwnedFd>) -> io::Result<OwnedFd> {
    let socket = socket.ok_or_else(out_of_descriptors)?;
    let is_tcp = sockopt::socket_type(&socket)? == SocketType::STREAM
        && [AddressFamily::INET, AddressFamily::INET6]
            .contains(&getsockname(&socket)?.address_family());
    if !is_tcp {
        return Err(io::Error::other("the shim sent another kind of socket"));
    }
    Ok(socket)
}

fn out_of_descriptors() -> io::Error {
    nix::errno::Errno::EMFILE.into()
}
