use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use amber_control::{Event, Exchange, Hub, Subscription};
use amber_plan::{Caller, Protocol, Provide, Route, Target};
use async_trait::async_trait;
use tempfile::TempDir;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use crate::traffic::{Observability, Recorder};
use crate::{BoxStream, Dial, Link, LinkRegistry};

pub const PORT: u16 = 8080;
pub const GET: &str = "GET / HTTP/1.1\r\n\r\n";
pub const STREAM: &str =
    "HTTP/1.1 200 OK\r\ncontent-type: text/event-stream\r\ntransfer-encoding: chunked\r\n\r\n";

/// Turns a hang into a failure.
pub async fn soon<T>(future: impl Future<Output = T>) -> T {
    let limited = tokio::time::timeout(Duration::from_secs(60), future);
    limited.await.expect("it never happened")
}

pub fn route(provider: &str, kind: &str) -> Route {
    Route {
        caller: Caller::Program {
            moniker: "/web".to_owned(),
            slot: "api".to_owned(),
        },
        target: Target::Program(Provide {
            moniker: provider.to_owned(),
            site_id: "local".to_owned(),
            name: "main".to_owned(),
            port: PORT,
            protocol: if kind == "tcp" {
                Protocol::Tcp
            } else {
                Protocol::Http
            },
        }),
        kind: kind.to_owned(),
        profile: None,
    }
}

/// A whole message with a body, from its first line and any headers.
pub fn message(head: &str, body: &str) -> String {
    format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len())
}

pub fn ok(body: &str) -> String {
    message("HTTP/1.1 200 OK", body)
}

pub fn post(body: &str) -> String {
    message("POST / HTTP/1.1\r\ncontent-type: application/json", body)
}

pub fn chunk(data: &str) -> String {
    format!("{:x}\r\n{data}\r\n", data.len())
}

pub struct Rig {
    pub link_registry: LinkRegistry,
    pub hub: Hub,
    pub root: TempDir,
    events: Subscription,
}

impl Rig {
    pub fn new() -> Self {
        Self::observed(Observability::Local, tempfile::tempdir().unwrap())
    }

    pub fn observed(observability: Observability, root: TempDir) -> Self {
        let hub = Hub::default();
        let recorder = Recorder::start("run-1", root.path(), observability, hub.clone());
        Self {
            link_registry: LinkRegistry::new(recorder),
            events: hub.subscribe(),
            hub,
            root,
        }
    }

    pub async fn link(&self, route: Route) -> Served {
        let Server(listener) = Server::new().await;
        let address = listener.local_addr().unwrap();
        Served {
            link: self.link_registry.serve(listener, route),
            address,
        }
    }

    /// Brings up a new instance of a program.
    pub async fn start(&self, moniker: &str) -> Server {
        let server = Server::new().await;
        self.link_registry
            .provider(moniker)
            .up(Arc::new(server.address()));
        server
    }

    /// A link from `/web` to a running `/api`.
    pub async fn pair(&self, kind: &str) -> (Served, Server) {
        (
            self.link(route("/api", kind)).await,
            self.start("/api").await,
        )
    }

    pub async fn event<T>(&mut self, mut pick: impl FnMut(Event) -> Option<T>) -> T {
        loop {
            if let Some(picked) = pick(soon(self.events.recv()).await.unwrap()) {
                return picked;
            }
        }
    }

    pub async fn exchange(&mut self, wanted: impl Fn(&Exchange) -> bool) -> Arc<Exchange> {
        let pick = |event| match event {
            Event::Exchange(exchange) if wanted(&exchange) => Some(exchange),
            _ => None,
        };
        self.event(pick).await
    }

    pub async fn finished(&mut self) -> Arc<Exchange> {
        self.exchange(|exchange| exchange.duration.is_some()).await
    }

    /// All that was published and not yet looked at.
    pub async fn flushed(&mut self) -> Vec<Event> {
        self.link_registry.recorder().flush().await;
        std::iter::from_fn(|| self.events.try_recv()).collect()
    }
}

#[async_trait]
impl Dial for SocketAddr {
    async fn dial(&self, port: u16) -> io::Result<BoxStream> {
        assert_eq!(port, PORT);
        Ok(Box::new(TcpStream::connect(self).await?))
    }
}

pub struct Served {
    pub link: Link,
    pub address: SocketAddr,
}

impl Served {
    pub async fn send(&self, bytes: impl AsRef<[u8]>) -> Peer {
        let mut peer = Peer::new(TcpStream::connect(self.address).await.unwrap());
        peer.send(bytes).await;
        peer
    }

    /// One call on new connections. Returns what the provider and the caller read.
    pub async fn call(&self, server: &Server, request: &str, reply: &str) -> (Seen, Seen) {
        let mut caller = self.send(request).await;
        let mut provider = server.accept().await;
        let request = provider.message().await;
        let closing = reply.replacen("\r\n", "\r\nconnection: close\r\n", 1);
        let ((), reply) = tokio::join!(provider.send(closing), caller.message());
        (request, reply)
    }
}

/// An address that refuses connections for as long as the socket is kept.
pub fn closed_port() -> (TcpSocket, SocketAddr) {
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap();
    (socket, address)
}

pub struct Server(pub TcpListener);

impl Server {
    pub async fn new() -> Self {
        Self(TcpListener::bind("127.0.0.1:0").await.unwrap())
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }

    pub async fn accept(&self) -> Peer {
        Peer::new(soon(self.0.accept()).await.unwrap().0)
    }
}

pub struct Peer(pub BufReader<TcpStream>);

#[derive(Debug)]
pub struct Seen {
    pub line: String,
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Seen {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut values = self.headers.iter().filter(|(key, _)| key == name);
        let value = values.next().map(|(_, value)| value.as_str());
        assert!(values.next().is_none(), "{name} is repeated");
        value
    }

    pub fn status(&self) -> u16 {
        self.line[9..12].parse().unwrap()
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.body).unwrap()
    }
}

impl Peer {
    pub fn new(stream: TcpStream) -> Self {
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    pub async fn send(&mut self, bytes: impl AsRef<[u8]>) {
        soon(self.0.write_all(bytes.as_ref())).await.unwrap();
    }

    pub async fn half_close(&mut self) {
        self.0.shutdown().await.unwrap();
    }

    pub async fn line(&mut self) -> String {
        let mut line = String::new();
        soon(self.0.read_line(&mut line)).await.unwrap();
        assert!(line.ends_with('\n'), "closed after {line:?}");
        line.trim_end().to_owned()
    }

    pub async fn head(&mut self) -> Seen {
        let line = self.line().await;
        let mut headers = Vec::new();
        while let Some((name, value)) = self.line().await.split_once(": ") {
            headers.push((name.to_owned(), value.to_owned()));
        }
        Seen {
            line,
            headers,
            body: Vec::new(),
        }
    }

    pub async fn message(&mut self) -> Seen {
        let mut seen = self.head().await;
        if let Some(length) = seen.header("content-length") {
            seen.body = self.bytes(length.parse().unwrap()).await;
        } else if seen.header("transfer-encoding").is_some() {
            while let chunk = self.chunk().await
                && !chunk.is_empty()
            {
                seen.body.extend(chunk.bytes());
            }
        }
        seen
    }

    pub async fn chunk(&mut self) -> String {
        let size = usize::from_str_radix(&self.line().await, 16).unwrap();
        let data = self.bytes(size).await;
        self.line().await;
        String::from_utf8(data).unwrap()
    }

    /// Reads a request and replies to it.
    pub async fn answer(&mut self, reply: &str) -> Seen {
        let request = self.message().await;
        self.send(reply).await;
        request
    }

    async fn bytes(&mut self, count: usize) -> Vec<u8> {
        let mut bytes = vec![0; count];
        soon(self.0.read_exact(&mut bytes)).await.unwrap();
        bytes
    }

    pub async fn rest(&mut self) -> io::Result<String> {
        let mut rest = String::new();
        soon(self.0.read_to_string(&mut rest)).await.map(|_| rest)
    }

    pub async fn expect_closed(&mut self) {
        assert_eq!(self.rest().await.unwrap_or_default(), "");
    }
}
