//! One start of a program in a pod.

use std::io;
use std::sync::Mutex;
use std::time::Duration;

use amber_control::{Exit, lock};
use amber_links::mesh::{Connector, MeshRequest, RemoteProgram};
use amber_links::{BoxStream, Dial};
use amber_sandbox::Totals;
use amber_supervisor::site::{Console, Instance, Launch, SiteError, TerminalSize};
use async_trait::async_trait;
use bytes::Bytes;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::AbortOnDropHandle;

use super::kubectl::Kubectl;
use super::objects::MAIN;
use super::pod::{Pod, RETRY_INTERVAL};
use super::status::Phase;
use crate::companion::StartRequest;

/// How long the cluster gets to report the end of a program that was to be killed.
const EXIT_REPORT_TIMEOUT: Duration = Duration::from_secs(15);
const LAST_OUTPUT_TIMEOUT: Duration = Duration::from_secs(5);
/// A companion's port opens a moment after its container has started.
const MOST_ATTEMPTS: usize = 40;

pub(super) struct RunningPod {
    kubectl: Kubectl,
    path: String,
    program: RemoteProgram,
    console: Console,
    killed: CancellationToken,
    /// Dropped when the program ends.
    resources: Mutex<Option<(Pod, AbortOnDropHandle<()>)>>,
}

impl RunningPod {
    pub async fn start(pod: Pod, launch: Launch) -> Result<Self, SiteError> {
        let start_request = StartRequest::new(&launch.program, launch.env, launch.ports)?;
        let sent = send(&*pod.companion, &start_request).await;
        sent.map_err(|error| format!("the pod's companion does not start the program: {error}"))?;
        let kubectl = pod.namespace.kubectl.clone();
        let output = tokio::spawn(relay(
            kubectl.clone(),
            pod.path.clone(),
            pod.phase.clone(),
            launch.console.clone(),
        ));
        Ok(Self {
            kubectl,
            path: pod.path.clone(),
            program: RemoteProgram {
                connector: pod.companion.clone(),
                moniker: launch.program.moniker.clone(),
            },
            console: launch.console,
            killed: CancellationToken::new(),
            resources: Mutex::new(Some((pod, AbortOnDropHandle::new(output)))),
        })
    }

    /// It does not wait, since the supervisor must go on listening for the end.
    fn delete(&self, grace: &'static str) {
        let (kubectl, pod) = (self.kubectl.clone(), self.path.clone());
        tokio::spawn(async move { kubectl.run(&["delete", &pod, "--wait=false", grace]).await });
    }
}

async fn send(companion: &dyn Connector, start_request: &StartRequest) -> io::Result<()> {
    let mut attempts = 1..MOST_ATTEMPTS;
    let mut channel = loop {
        match companion.ask(&MeshRequest::Start).await {
            Err(error) if attempts.next().is_some() && error.kind() != io::ErrorKind::Other => {
                sleep(RETRY_INTERVAL).await;
            }
            verdict => break verdict?.map_err(io::Error::other)?,
        }
    };
    channel
        .write_all(&serde_json::to_vec(start_request)?)
        .await?;
    channel.shutdown().await?;
    let mut error_text = String::new();
    channel.read_to_string(&mut error_text).await?;
    if !error_text.is_empty() {
        return Err(io::Error::other(error_text));
    }
    Ok(())
}

/// Follows the log again if the connection is lost. What was printed meanwhile is missed.
async fn relay(kubectl: Kubectl, pod: String, mut phase: watch::Receiver<Phase>, console: Console) {
    let mut tail = "--tail=-1";
    while let Ok(mut log) = kubectl.follow(&["logs", "--follow", &pod, "-c", MAIN, tail]) {
        console.relay_from(&mut log.output).await;
        if timeout(RETRY_INTERVAL * 8, phase.wait_for(Phase::is_final))
            .await
            .is_ok()
        {
            return;
        }
        tail = "--tail=0";
    }
}

#[async_trait]
impl Dial for RunningPod {
    async fn dial(&self, port: u16) -> io::Result<BoxStream> {
        self.program.dial(port).await
    }
}

#[async_trait]
impl Instance for RunningPod {
    async fn wait(&self) -> Exit {
        let resources = lock(&self.resources).take();
        let Some((mut pod, output)) = resources else {
            return Exit::KILLED;
        };
        let reported = async {
            pod.phase
                .wait_for(Phase::is_final)
                .await
                .ok()
                .map(|p| p.clone())
        };
        let unreported = async {
            self.killed.cancelled().await;
            sleep(EXIT_REPORT_TIMEOUT).await;
        };
        let end = tokio::select! {
            end = reported => end,
            () = unreported => None,
        };
        let _ = timeout(LAST_OUTPUT_TIMEOUT, output).await;
        match end {
            Some(Phase::Exited(code)) => Exit::Code(code),
            Some(Phase::Failed(error)) => {
                self.console.mark(&error.to_string());
                Exit::KILLED
            }
            _ => Exit::KILLED,
        }
    }

    async fn terminate(&self) {
        self.delete("--grace-period=-1");
    }

    async fn kill(&self) {
        self.delete("--now");
        self.killed.cancel();
    }

    async fn set_paused(&self, _paused: bool) -> Result<(), SiteError> {
        Err("Kubernetes cannot freeze a pod".into())
    }

    async fn totals(&self) -> Option<Totals> {
        None
    }

    fn input(&self, _bytes: Bytes) {}

    async fn resize(&self, _size: TerminalSize) {}

    fn ready_timeout(&self) -> Duration {
        Duration::from_secs(120)
    }

    /// A pod's default.
    fn grace(&self) -> Duration {
        Duration::from_secs(30)
    }
}
