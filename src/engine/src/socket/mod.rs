//! The control socket: commands and events as lines of JSON, for the run's owner alone.
//!
//! A client sends a [`Hello`] and gets an [`LeaseResult`]. After that, it sends commands and, if it
//! asked to follow, receives events. Its leases end when it disconnects, however that happens.

mod connection;
mod server;

use std::io;
use std::net::SocketAddr;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncBufReadExt, AsyncWrite, AsyncWriteExt, BufReader, Lines};
use tokio::net::unix::OwnedReadHalf;

pub use connection::Connection;
pub use server::{LeaseRequest, RunHandle, Server};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Hello {
    version: u32,
    #[serde(flatten)]
    client_request: ClientRequest,
}

/// What a client wants of a run.
#[derive(Default, Serialize, Deserialize)]
pub struct ClientRequest {
    pub follow: bool,
    pub leases: Vec<Lease>,
}

/// Something that a run does for as long as a client stays.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Lease {
    /// Watches the files, and opens the exports at the workbench's ports.
    Workbench,
    /// Opens every export at a port that the system chooses.
    AllExports,
    Export(Binding),
    /// Sends an external slot's calls to the address.
    Slot(Binding),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Binding {
    pub name: String,
    pub address: SocketAddr,
    /// The site that must have the export or slot.
    pub site: Option<String>,
}

/// An export or slot that a lease has tied to a host address.
#[derive(Serialize, Deserialize)]
pub struct Opened {
    pub name: String,
    pub protocol: String,
    pub url: String,
}

/// What the leases opened, in their order, or why one was refused.
pub type LeaseResult = Result<Vec<Opened>, String>;

struct Incoming(Lines<BufReader<OwnedReadHalf>>);

impl Incoming {
    fn new(reader: OwnedReadHalf) -> Self {
        Self(BufReader::new(reader).lines())
    }

    /// Cancel safe.
    async fn next<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        let line = self.0.next_line().await?;
        Ok(serde_json::from_str(
            &line.ok_or(io::ErrorKind::UnexpectedEof)?,
        )?)
    }
}

async fn send(writer: &mut (impl AsyncWrite + Unpin), message: &impl Serialize) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    writer.write_all(&line).await
}
