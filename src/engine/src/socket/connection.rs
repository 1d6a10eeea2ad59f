//! A client's end of the control socket.

use std::time::Duration;

use amber_control::{Command, Event};
use anyhow::{Context, Result, anyhow};
use tokio::net::UnixStream;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio_util::task::AbortOnDropHandle;

use super::{ClientRequest, Hello, Incoming, LeaseResult, Opened, VERSION, send};
use crate::state::{Liveness, RunFolder};

/// A longer queue would only hide a slow reader from the run, which sheds output for it.
const QUEUED_EVENTS: usize = 64;
const TIMEOUT: Duration = Duration::from_secs(45);
const RETRY: Duration = Duration::from_millis(10);

pub struct Connection {
    pub commands: mpsc::UnboundedSender<Command>,
    /// Closes when the run goes away.
    pub events: mpsc::Receiver<Event>,
    writing: JoinHandle<()>,
    _reading: AbortOnDropHandle<()>,
}

impl Connection {
    pub async fn open(
        run: &RunFolder,
        client_request: ClientRequest,
    ) -> Result<(Self, Vec<Opened>)> {
        let greeted = tokio::time::timeout(TIMEOUT, async {
            let (reader, mut writer) = connect(run).await?.into_split();
            let (mut incoming, version) = (Incoming::new(reader), VERSION);
            send(
                &mut writer,
                &Hello {
                    version,
                    client_request,
                },
            )
            .await?;
            let answer: LeaseResult = incoming.next().await?;
            std::io::Result::Ok((incoming, writer, answer))
        });
        let id = run.id();
        let greeted = greeted.await;
        let greeted = greeted.map_err(|_| anyhow!("{id} does not answer; is it suspended?"))?;
        let (mut incoming, mut writer, answer) = greeted.with_context(|| {
            format!("cannot reach {id}, which only its owner may, from outside any sandbox")
        })?;
        let opened = answer.map_err(anyhow::Error::msg)?;

        let (commands, mut unsent) = mpsc::unbounded_channel::<Command>();
        let writing = tokio::spawn(async move {
            while let Some(command) = unsent.recv().await
                && send(&mut writer, &command).await.is_ok()
            {}
        });
        let (received, events) = mpsc::channel(QUEUED_EVENTS);
        let reading = tokio::spawn(async move {
            while let Ok(event) = incoming.next().await
                && received.send(event).await.is_ok()
            {}
        });
        let connection = Self {
            commands,
            events,
            writing,
            _reading: AbortOnDropHandle::new(reading),
        };
        Ok((connection, opened))
    }

    /// Receives the run's events, and takes no lease.
    pub async fn follow(run: &RunFolder) -> Result<Self> {
        let (follow, leases) = (true, Vec::new());
        Ok(Self::open(run, ClientRequest { follow, leases }).await?.0)
    }

    /// Delivers the commands that are still queued.
    pub async fn close(self) {
        drop(self.commands);
        let _ = tokio::time::timeout(Duration::from_secs(1), self.writing).await;
    }
}

/// A run can be found a moment before it listens.
async fn connect(run: &RunFolder) -> std::io::Result<UnixStream> {
    use std::io::ErrorKind::{ConnectionRefused, NotFound};
    loop {
        match amber_sandbox::connect_unix(&run.socket()) {
            Err(error)
                if matches!(error.kind(), NotFound | ConnectionRefused)
                    && run.liveness() == Liveness::Alive =>
            {
                tokio::time::sleep(RETRY).await;
            }
            stream => {
                let stream = stream?;
                stream.set_nonblocking(true)?;
                return UnixStream::from_std(stream);
            }
        }
    }
}
