//! The calling end.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use amber_sandbox::Exemption;
use async_trait::async_trait;
use tokio::net::{TcpListener, TcpSocket, TcpStream, lookup_host};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use super::channel::{FullDuplex, receive, send, shorten_eof_error};
use super::{Channel, Identity, MeshRequest, Peer, splice};
use crate::accept::accept_each;
use crate::{BoxStream, Dial, refuse_request};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// It includes the other side's own wait for the next hop.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

/// Opens connections to one companion, or to the router.
#[async_trait]
pub trait Connector: Send + Sync {
    /// The inner error is the other side's refusal.
    async fn ask(&self, request: &MeshRequest) -> io::Result<Result<Channel, String>>;

    async fn call(&self, request: &MeshRequest) -> io::Result<Channel> {
        self.ask(request).await?.map_err(io::Error::other)
    }
}

#[derive(Clone)]
pub struct Remote {
    pub own: Identity,
    pub peer: Peer,
    /// `HOST:PORT`, resolved anew for each call.
    pub address: String,
    pub exemption: Option<Exemption>,
}

impl Remote {
    async fn connect(&self) -> io::Result<TcpStream> {
        let mut outcome = Err(io::ErrorKind::NotFound.into());
        for address in lookup_host(&self.address).await? {
            outcome = self.connect_to(address).await;
            if outcome.is_ok() {
                break;
            }
        }
        outcome
    }

    async fn connect_to(&self, address: SocketAddr) -> io::Result<TcpStream> {
        let socket = match address {
            SocketAddr::V4(_) => TcpSocket::new_v4()?,
            SocketAddr::V6(_) => TcpSocket::new_v6()?,
        };
        (self.exemption).map_or(Ok(()), |exemption| exemption.grant(&socket))?;
        timeout(CONNECT_TIMEOUT, socket.connect(address)).await?
    }
}

#[async_trait]
impl Connector for Remote {
    async fn ask(&self, request: &MeshRequest) -> io::Result<Result<Channel, String>> {
        let ask = async {
            let carrier = FullDuplex::new(self.connect().await?)?;
            let connector = TlsConnector::from(self.own.client.clone());
            let channel = connector.connect(self.peer.server_name()?, carrier).await?;
            let mut channel = channel.into();
            send(&mut channel, request).await?;
            let verdict: Result<(), String> = receive(&mut channel).await?;
            Ok(verdict.map(|()| channel))
        };
        timeout(ANSWER_TIMEOUT, ask)
            .await?
            .map_err(shorten_eof_error)
    }
}

/// A program as links see it, when its companion or the router stands between.
pub struct RemoteProgram {
    pub connector: Arc<dyn Connector>,
    pub moniker: String,
}

#[async_trait]
impl Dial for RemoteProgram {
    async fn dial(&self, port: u16) -> io::Result<BoxStream> {
        let moniker = self.moniker.clone();
        let channel = self
            .connector
            .call(&MeshRequest::Endpoint { moniker, port })
            .await?;
        let (near, far) = socket_pair().await?;
        tokio::spawn(splice(channel, far));
        Ok(Box::new(near))
    }
}

/// With a socket in between, a link that drops its end still closes the channel cleanly. A dropped
/// channel would reach the program as a reset.
async fn socket_pair() -> io::Result<(TcpStream, TcpStream)> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let near = TcpStream::connect(listener.local_addr()?).await?;
    loop {
        // Anything else on this loopback could have got in first.
        let (far, caller) = listener.accept().await?;
        if caller == near.local_addr()? {
            return Ok((near, far));
        }
    }
}

pub async fn forward_to_port(channel: Channel, port: u16) -> io::Result<()> {
    splice(channel, connect_locally(port).await?).await;
    Ok(())
}

pub(super) async fn connect_locally(port: u16) -> io::Result<TcpStream> {
    amber_sandbox::dial_loopback(port, TcpStream::connect).await
}

/// Hands each HTTP connection, unread, to a link that runs on the other side. Never returns.
pub async fn tunnel(listener: TcpListener, connector: Arc<dyn Connector>, request: MeshRequest) {
    let carry = |stream| {
        let (connector, request) = (connector.clone(), request.clone());
        async move {
            match connector.call(&request).await {
                Ok(channel) => splice(channel, stream).await,
                Err(why) => {
                    refuse_request(stream, &format!("the router cannot be reached: {why}")).await
                }
            }
            Ok(())
        }
    };
    accept_each(listener, carry).await;
}
