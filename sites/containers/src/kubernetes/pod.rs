//! One pod, and the connection to its companion.
//!
//! A pod is made ahead of its start, with the launcher waiting. What to start is then sent straight
//! to the companion, so the cluster never stores a config value.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use amber_links::mesh::{Channel, Connector, MeshRequest, Peer, Remote, offer, splice};
use amber_plan::Program;
use amber_sandbox::{Policy, Sandbox, Shim};
use amber_supervisor::site::{Console, SiteError};
use async_trait::async_trait;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncReadExt};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use super::namespace::Namespace;
use super::objects::{self, DEFAULT_LINK_IMAGE, LINK_IMAGE_VARIABLE, claim, object};
use super::status::{self, Phase};
use crate::companion::{CREDENTIALS, OwnImage, Role, SLOTS};

pub(super) const RETRY_INTERVAL: Duration = Duration::from_millis(250);
const PORT_FORWARD_TIMEOUT: Duration = Duration::from_secs(20);

/// Dropping this deletes the pod.
pub(super) struct Pod {
    pub namespace: Arc<Namespace>,
    /// As `kubectl` takes it: `pod/NAME`.
    pub path: String,
    pub phase: watch::Receiver<Phase>,
    pub companion: Arc<Forward>,
    /// A private network for the listeners of the pod's slots, since any user could call the
    /// host's.
    network: Arc<Sandbox>,
    tasks: JoinSet<()>,
}

/// The companion, at whichever local port leads to it now.
pub(super) struct Forward(watch::Receiver<Option<Remote>>);

impl Pod {
    /// Returns once its containers run. The companion may not answer yet.
    pub async fn create(
        namespace: &Arc<Namespace>,
        program: &Program,
        image: &str,
        console: &Console,
    ) -> Result<Self, SiteError> {
        let network = Sandbox::create(Policy::default()).await;
        let network = Arc::new(network.map_err(|error| error.to_string())?);
        let name = namespace.name_pod(&program.name);
        let objects = describe(namespace, &name, program, image).map_err(|e| e.to_string())?;
        let (phases, phase) = watch::channel(Phase::Starting("creating the pod".to_owned()));
        let (remotes, remote) = watch::channel(None);
        let mut pod = Self {
            namespace: namespace.clone(),
            path: format!("pod/{name}"),
            phase,
            companion: Arc::new(Forward(remote)),
            network,
            tasks: JoinSet::new(),
        };
        let kubectl = &namespace.kubectl;
        for mount in &program.storage {
            let path = format!("pvc/{}", super::names::of_claim(mount));
            // A claim's size counts only when it is made.
            let find = ["get", &path, "--ignore-not-found", "-o=name"];
            if kubectl.run(&find).await?.is_empty() {
                kubectl.apply(vec![claim(mount)]).await?;
            }
        }
        kubectl.create(objects).await?;
        (pod.tasks).spawn(status::follow(kubectl.clone(), pod.path.clone(), phases));
        pod.until_running(console).await?;
        pod.connect(program, remotes);
        Ok(pod)
    }

    async fn until_running(&mut self, console: &Console) -> Result<(), SiteError> {
        loop {
            let phase = self.phase.borrow_and_update().clone();
            match phase {
                Phase::Starting(step) => console.set_step(Some(step)),
                Phase::Running => return Ok(()),
                Phase::Exited(code) => {
                    return Err(format!("its container ended with code {code}").into());
                }
                Phase::Failed(error) => return Err(error),
            }
            self.phase.changed().await.map_err(|_| "its pod has gone")?;
        }
    }

    fn connect(&mut self, program: &Program, remotes: watch::Sender<Option<Remote>>) {
        let (namespace, path) = (self.namespace.clone(), self.path.clone());
        let (peer, port) = (Peer::companion_of(&program.moniker), program.link_port());
        self.tasks.spawn(async move {
            loop {
                let _ = forward(&namespace, &path, (&peer, port), &remotes).await;
                remotes.send_replace(None);
                sleep(RETRY_INTERVAL).await;
            }
        });
        let network = self.network.clone();
        let carry = move |mut call: Channel| {
            let network = network.clone();
            async move {
                let slot = network.shim().dial(call.read_u16().await?).await?;
                splice(call, slot).await;
                Ok(())
            }
        };
        (self.tasks).spawn(offer(self.companion.clone(), SLOTS.to_owned(), carry, drop));
    }

    pub fn shim(&self) -> &Shim {
        self.network.shim()
    }
}

fn describe(
    namespace: &Namespace,
    name: &str,
    program: &Program,
    image: &str,
) -> io::Result<Vec<Value>> {
    let key = namespace
        .authority
        .issue(&Peer::companion_of(&program.moniker))?;
    let key = json!({ "stringData": { CREDENTIALS: String::from_utf8_lossy(&key) } });
    let link_image = std::env::var(LINK_IMAGE_VARIABLE)
        .ok()
        .filter(|name| !name.is_empty());
    let pod = objects::Pod {
        program,
        image,
        link_image: link_image.as_deref().unwrap_or(DEFAULT_LINK_IMAGE),
        launcher: &OwnImage::find()?.launcher(),
        companion_arguments: Role::Serve.arguments(&[&program.link_port().to_string()]),
        companion_env: Vec::new(),
        private: vec![json!({ "secret": { "name": name } })],
    };
    let mut pod = pod.describe();
    // The supervisor decides on restarts, as on every site.
    pod["spec"]["restartPolicy"] = json!("Never");
    // On a terminal, the program in the first container prints each line as it writes it.
    pod["spec"]["containers"][0]["tty"] = json!(true);
    Ok(vec![
        object("v1", "Secret", name, key),
        object("v1", "Pod", name, pod),
    ])
}

/// Returns when `kubectl` ends, as it does on some failures of a single connection.
async fn forward(
    namespace: &Namespace,
    pod: &str,
    (peer, port): (&Peer, u16),
    remotes: &watch::Sender<Option<Remote>>,
) -> Result<(), SiteError> {
    let arguments = [
        "port-forward",
        "--address=127.0.0.1",
        pod,
        &format!(":{port}"),
    ];
    let mut forwarding = namespace.kubectl.follow(&arguments)?;
    let mut lines = (&mut forwarding.output).lines();
    while let Ok(Some(line)) = lines.next_line().await {
        let announced = line.strip_prefix("Forwarding from ");
        if let Some((address, _)) = announced.and_then(|rest| rest.split_once(' ')) {
            remotes.send_replace(Some(Remote {
                own: namespace.identity.clone(),
                peer: peer.clone(),
                address: address.to_owned(),
                exemption: None,
            }));
        }
    }
    Ok(())
}

#[async_trait]
impl Connector for Forward {
    async fn ask(&self, request: &MeshRequest) -> io::Result<Result<Channel, String>> {
        let mut remotes = self.0.clone();
        let opened = async { remotes.wait_for(Option::is_some).await.ok()?.clone() };
        let remote = timeout(PORT_FORWARD_TIMEOUT, opened).await.ok().flatten();
        let remote =
            remote.ok_or_else(|| io::Error::other("`kubectl port-forward` does not start"))?;
        remote.ask(request).await
    }
}

impl Drop for Pod {
    fn drop(&mut self) {
        // With no runtime amber is exiting, and the companion will notice.
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            let (kubectl, pod) = (
                self.namespace.kubectl.clone(),
                std::mem::take(&mut self.path),
            );
            let removal = async move {
                let secret = pod.replacen("pod", "secret", 1);
                let delete = [
                    "delete",
                    &pod,
                    &secret,
                    "--now",
                    "--wait=false",
                    "--ignore-not-found",
                ];
                if let Err(error) = kubectl.run(&delete).await {
                    tracing::warn!("{pod} stays until the run ends: {error}");
                }
            };
            self.namespace.cleanup_tasks.spawn_on(removal, &runtime);
        }
    }
}
