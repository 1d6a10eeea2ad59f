//! The accepting end.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use amber_sandbox::Exemption;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use super::channel::{FullDuplex, receive, send};
use super::remote::connect_locally;
use super::{Channel, Identity, MeshRequest, Peer, splice};
use crate::accept::accept_each;
use crate::copy_both_ways;

/// How long an unauthenticated peer can hold a connection.
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
const BACKLOG: u32 = 1024;

pub struct TlsListener {
    listener: TcpListener,
    identity: Identity,
}

/// A caller that has proved who it is, and waits to hear whether it may have what it asked for.
pub struct IncomingRequest {
    pub request: MeshRequest,
    channel: Channel,
}

impl TlsListener {
    /// Listens on every address.
    pub fn open(port: u16, identity: Identity, exemption: Option<Exemption>) -> io::Result<Self> {
        let listen = |socket: io::Result<TcpSocket>, address: SocketAddr| {
            let socket = socket?;
            exemption.map_or(Ok(()), |exemption| exemption.grant(&socket))?;
            socket.set_reuseaddr(true)?;
            socket.bind(address)?;
            socket.listen(BACKLOG)
        };
        let listener = listen(TcpSocket::new_v6(), (Ipv6Addr::UNSPECIFIED, port).into())
            .or_else(|_| listen(TcpSocket::new_v4(), (Ipv4Addr::UNSPECIFIED, port).into()))?;
        Ok(Self::at(listener, identity))
    }

    pub fn at(listener: TcpListener, identity: Identity) -> Self {
        Self { listener, identity }
    }

    /// Never returns.
    pub async fn serve<F>(self, receive: impl Fn(IncomingRequest) -> F + Send + Sync + 'static)
    where
        F: Future<Output = io::Result<()>> + Send,
    {
        let (acceptor, receive) = (TlsAcceptor::from(self.identity.server), Arc::new(receive));
        let serve = |stream| {
            let (acceptor, receive) = (acceptor.clone(), receive.clone());
            async move { receive(timeout(HANDSHAKE_TIMEOUT, handshake(acceptor, stream)).await??).await }
        };
        accept_each(self.listener, serve).await;
    }
}

async fn handshake(acceptor: TlsAcceptor, stream: TcpStream) -> io::Result<IncomingRequest> {
    let mut channel = acceptor.accept(FullDuplex::new(stream)?).await?.into();
    let request = receive(&mut channel).await?;
    Ok(IncomingRequest { request, channel })
}

impl IncomingRequest {
    pub fn is_from(&self, peer: &Peer) -> bool {
        let chain = self.channel.get_ref().1.peer_certificates();
        (chain.and_then(<[_]>::first)).is_some_and(|certificate| peer.holds(certificate))
    }

    pub async fn grant(mut self) -> io::Result<Channel> {
        send(&mut self.channel, &Ok::<(), ()>(())).await?;
        Ok(self.channel)
    }

    pub async fn refuse(mut self, why: impl ToString) -> io::Result<()> {
        send(&mut self.channel, &Err::<(), _>(why.to_string())).await
    }

    pub async fn refuse_as_unbound(self) -> io::Result<()> {
        self.refuse("the running scenario has no such binding")
            .await
    }

    /// Connects the caller to a port on this side's loopback.
    pub async fn forward_to_port(self, port: u16) -> io::Result<()> {
        match connect_locally(port).await {
            Ok(stream) => splice(self.grant().await?, stream).await,
            Err(error) => self.refuse(error).await?,
        }
        Ok(())
    }

    pub async fn forward_to(self, onward: io::Result<Channel>) -> io::Result<()> {
        match onward {
            Ok(onward) => {
                let caller = tokio::io::split(self.grant().await?);
                copy_both_ways(caller, tokio::io::split(onward)).await
            }
            Err(error) => self.refuse(error).await,
        }
    }
}
