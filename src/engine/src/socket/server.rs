//! The run's end of the control socket.

use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use amber_control::{Command, Event, Hub, RunPhase};
use serde_json::Value;
use tokio::net::unix::OwnedWriteHalf;
use tokio::net::{UnixListener, UnixStream};
use tokio::sync::mpsc::UnboundedSender;
use tokio::sync::oneshot;
use tokio_util::task::{AbortOnDropHandle, TaskTracker};

use super::{ClientRequest, Incoming, Lease, LeaseResult, VERSION, send};

/// How long followers have to take the last events.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);
/// Out of descriptors, `accept` would fail at once for ever.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// The ways into a run.
#[derive(Clone)]
pub struct RunHandle {
    pub hub: Hub,
    pub commands: UnboundedSender<Command>,
    pub leases: UnboundedSender<LeaseRequest>,
}

pub enum LeaseRequest {
    Take {
        id: u64,
        leases: Vec<Lease>,
        answer: oneshot::Sender<LeaseResult>,
    },
    End(u64),
}

pub struct Server {
    accepting: AbortOnDropHandle<()>,
    followers: TaskTracker,
}

impl Server {
    pub fn listen(path: &Path, handle: RunHandle) -> io::Result<Self> {
        // A copied project folder brings a dead socket with it.
        let _ = std::fs::remove_file(path);
        let listener = amber_sandbox::bind_unix(path)?;
        std::fs::set_permissions(path, PermissionsExt::from_mode(0o600))?;
        listener.set_nonblocking(true)?;
        let followers = TaskTracker::new();
        let accepting = accept(UnixListener::from_std(listener)?, handle, followers.clone());
        Ok(Self {
            accepting: AbortOnDropHandle::new(tokio::spawn(accepting)),
            followers,
        })
    }

    /// Call it after the run's last event.
    pub async fn close(self) {
        drop(self.accepting);
        self.followers.close();
        let _ = tokio::time::timeout(CLOSE_TIMEOUT, self.followers.wait()).await;
    }
}

async fn accept(listener: UnixListener, handle: RunHandle, followers: TaskTracker) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) if is_owner(&stream) => {
                tokio::spawn(serve(stream, handle.clone(), followers.clone()));
            }
            Ok(_) => tracing::warn!("refused a control connection from another user or a sandbox"),
            Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
        }
    }
}

/// A run hides its own state from its programs, but the programs of another run may see it, and
/// they have the owner's user id. What they cannot have is the owner's process namespace.
fn is_owner(stream: &UnixStream) -> bool {
    let namespace = |process: &str| std::fs::read_link(format!("/proc/{process}/ns/pid")).ok();
    stream.peer_cred().is_ok_and(|peer| {
        peer.uid() == nix::unistd::geteuid().as_raw()
            && peer.pid().and_then(|pid| namespace(&pid.to_string())) == namespace("self")
    })
}

async fn serve(stream: UnixStream, handle: RunHandle, followers: TaskTracker) {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    let id = NEXT_ID.fetch_add(1, Relaxed);
    if let Err(error) = serve_client(stream, id, &handle, &followers).await {
        tracing::debug!("control connection {id} ended: {error}");
    }
    let _ = handle.leases.send(LeaseRequest::End(id));
}

async fn serve_client(
    stream: UnixStream,
    id: u64,
    handle: &RunHandle,
    followers: &TaskTracker,
) -> io::Result<()> {
    let (reader, mut writer) = stream.into_split();
    let mut incoming = Incoming::new(reader);
    let hello: Value = incoming.next().await?;
    if hello["version"] != VERSION {
        let refusal = "another version of amber started this run; use that version";
        return send(&mut writer, &LeaseResult::Err(refusal.to_owned())).await;
    }
    let client_request: ClientRequest = serde_json::from_value(hello)?;
    let answer = take_leases(id, client_request.leases, handle).await;
    send(&mut writer, &answer).await?;
    answer.map_err(io::Error::other)?;
    // Commands are read to the end even if events can no longer be sent, so none is lost.
    // Either way the writer lives as long as the connection, since its end tells of the run's.
    let _writing = match client_request.follow {
        true => Ok(AbortOnDropHandle::new(
            followers.spawn(follow(writer, handle.hub.clone())),
        )),
        false => Err(writer),
    };
    loop {
        let _ = handle.commands.send(incoming.next().await?);
    }
}

async fn take_leases(id: u64, leases: Vec<Lease>, handle: &RunHandle) -> LeaseResult {
    if leases.is_empty() {
        return Ok(Vec::new());
    }
    let (answer, answered) = oneshot::channel();
    let _ = handle
        .leases
        .send(LeaseRequest::Take { id, leases, answer });
    answered
        .await
        .unwrap_or(Err("the run is stopping".to_owned()))
}

async fn follow(mut writer: OwnedWriteHalf, hub: Hub) -> io::Result<()> {
    let mut events = hub.subscribe();
    while let Some(event) = events.recv().await {
        send(&mut writer, &event).await?;
        if matches!(event, Event::Phase(RunPhase::Ended)) {
            break;
        }
    }
    Ok(())
}
