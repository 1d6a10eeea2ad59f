//! The companion of a pod on a Kubernetes site. It holds no link of its own: it connects the
//! program to the amber that runs it, and ends if that stays away.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::lock;
use amber_links::accept::accept_each;
use amber_links::mesh::{Callbacks, IncomingRequest, MeshRequest, Peer, TlsListener, splice};
use amber_plan::Program;
use amber_sandbox::Exemption;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::oneshot;
use tokio::time::timeout;

use super::handover;
use super::own_identity;
use super::sidecar::listen;
use super::start::Start;

/// What the host offers: all the slots at once. Each call starts with the slot's port.
pub(crate) const SLOTS: &str = "slots";
/// The host calls once every container runs, and the program's image may be slow to pull.
const FIRST_CALL_TIMEOUT: Duration = Duration::from_secs(30 * 60);
const LONGEST_ABSENCE: Duration = Duration::from_secs(60);

#[derive(Serialize, Deserialize)]
pub(crate) struct StartRequest {
    start: Start,
    endpoints: Vec<u16>,
    slots: Vec<u16>,
}

impl StartRequest {
    pub fn new(
        program: &Program,
        env: BTreeMap<String, String>,
        slots: Vec<u16>,
    ) -> Result<Self, String> {
        Ok(Self {
            start: Start::of(program, env)?,
            endpoints: program.endpoints.iter().map(|e| e.port).collect(),
            slots,
        })
    }
}

struct Managed {
    callbacks: Callbacks,
    launcher: Mutex<Option<oneshot::Sender<Start>>>,
}

pub(super) async fn run(port: &str) -> io::Result<()> {
    let (stop, (launcher, start)) = (super::stop_request()?, oneshot::channel());
    let managed = Arc::new(Managed {
        callbacks: Callbacks::new([SLOTS.to_owned()]),
        launcher: Mutex::new(Some(launcher)),
    });
    let mut host = managed.callbacks.watch(SLOTS);
    let listener = listen(port.parse().map_err(io::Error::other)?).await?;
    let tls_listener = TlsListener::at(listener, own_identity()?);
    tokio::spawn(tls_listener.serve(move |incoming| managed.clone().receive(incoming)));
    let abandoned = async {
        let mut ready_timeout = FIRST_CALL_TIMEOUT;
        while timeout(ready_timeout, host.wait_for(Option::is_some))
            .await
            .is_ok()
        {
            let _ = host.wait_for(Option::is_none).await;
            ready_timeout = LONGEST_ABSENCE;
        }
    };
    let start = async { start.await.map_err(|_| "the companion failed".to_owned()) };
    tokio::select! {
        served = handover::serve(start, stop) => served,
        () = abandoned => Err(io::Error::other("the amber that ran this pod has gone")),
    }
}

impl Managed {
    async fn receive(self: Arc<Self>, incoming: IncomingRequest) -> io::Result<()> {
        match incoming.request {
            _ if !incoming.is_from(&Peer::host()) => incoming.refuse_as_unbound().await,
            MeshRequest::Endpoint { port, .. } => incoming.forward_to_port(port).await,
            MeshRequest::Start => {
                let (mut channel, mut start_request) = (incoming.grant().await?, Vec::new());
                channel.read_to_end(&mut start_request).await?;
                if let Err(error) = self.start_as_asked(&start_request).await {
                    channel.write_all(error.to_string().as_bytes()).await?;
                }
                channel.shutdown().await
            }
            _ => self.callbacks.receive(incoming).await,
        }
    }

    async fn start_as_asked(self: Arc<Self>, start_request: &[u8]) -> io::Result<()> {
        let foreign = "its image holds another amber; make it again with `amber link-image`";
        let start_request: StartRequest =
            serde_json::from_slice(start_request).map_err(|_| io::Error::other(foreign))?;
        let launcher = lock(&self.launcher)
            .take()
            .ok_or(io::ErrorKind::AlreadyExists)?;
        Exemption::restrict_others(&start_request.endpoints, &[])?;
        for port in start_request.slots {
            let managed = self.clone();
            let carry = move |stream| managed.clone().carry(stream, port);
            tokio::spawn(accept_each(listen(port).await?, carry));
        }
        self.until_host_is_there().await?;
        launcher
            .send(start_request.start)
            .map_err(|_| io::Error::other("it is stopping"))
    }

    async fn until_host_is_there(&self) -> io::Result<()> {
        let mut host = self.callbacks.watch(SLOTS);
        drop(timeout(LONGEST_ABSENCE, host.wait_for(Option::is_some)).await?);
        Ok(())
    }

    async fn carry(self: Arc<Self>, stream: TcpStream, port: u16) -> io::Result<()> {
        self.until_host_is_there().await?;
        let mut channel = self.callbacks.call(SLOTS).await?;
        channel.write_u16(port).await?;
        channel.flush().await?;
        splice(channel, stream).await;
        Ok(())
    }
}
