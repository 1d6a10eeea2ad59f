//! The namespace of one run.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use amber_control::private;
use amber_links::mesh::{Authority, Identity, Peer};
use amber_plan::short_digest;
use amber_supervisor::site::{RunSettings, SiteError, cannot_write_in};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio_util::task::TaskTracker;

use super::kubectl::Kubectl;
use super::names;
use super::objects::{MANAGED_BY, object, policy};

/// In the run root. It has a note for each namespace that is not yet cleaned up.
const NOTES: &str = "namespaces";
const VERSION: u32 = 1;

pub(super) struct Namespace {
    pub kubectl: Kubectl,
    pub authority: Authority,
    pub identity: Identity,
    /// Work that must not be abandoned half-way, and that the end of the run waits for.
    pub cleanup_tasks: TaskTracker,
    pods: AtomicU32,
}

#[derive(Serialize, Deserialize)]
struct Note {
    version: u32,
    kubectl: Kubectl,
    keeps_claims: bool,
}

impl Namespace {
    pub async fn open(
        settings: &RunSettings,
        site_id: &str,
        context: Option<String>,
    ) -> Result<Arc<Self>, SiteError> {
        // A claim cannot leave its namespace, so kept storage needs one whose name stays the same.
        let root = settings.storage_root.to_string_lossy();
        let kept = settings.persist.as_ref();
        let kept = kept.map(|name| format!("{name}-{}", short_digest(&root, name)));
        let name = names::of_namespace(kept.as_ref().unwrap_or(&settings.run_id), site_id);
        let kubectl = Kubectl::new(context, name.clone()).await?;
        kubectl.run(&["get", "--raw=/version"]).await?;
        let note = Note {
            version: VERSION,
            kubectl: kubectl.clone(),
            keeps_claims: kept.is_some(),
        };
        note.save(&settings.run_root)
            .map_err(cannot_write_in(&settings.run_root))?;
        let namespace = object("v1", "Namespace", &name, json!({}));
        // All calls pass through `kubectl port-forward`, which no policy applies to.
        let closed = policy("amber", json!({}), Vec::new(), Vec::new());
        kubectl.apply(vec![namespace, closed]).await?;
        if note.keeps_claims {
            remove_pods(&kubectl).await?;
        }
        let keys = Authority::new_key().and_then(|key| {
            let authority = Authority::with_key(&key)?;
            Ok((Identity::read(&authority.issue(&Peer::host())?)?, authority))
        });
        let (identity, authority) = keys.map_err(|error| format!("cannot make keys: {error}"))?;
        Ok(Arc::new(Self {
            kubectl,
            authority,
            identity,
            cleanup_tasks: TaskTracker::new(),
            pods: AtomicU32::new(1),
        }))
    }

    /// A new name each time, so that a restart need not wait for the last one's removal.
    pub fn name_pod(&self, program: &str) -> String {
        names::ending_in(
            program,
            &self.pods.fetch_add(1, Ordering::Relaxed).to_string(),
        )
    }
}

impl Note {
    fn save(&self, run_root: &Path) -> std::io::Result<()> {
        let folder = private::folder(&run_root.join(NOTES))?;
        let cluster = self.kubectl.context.as_deref().unwrap_or_default();
        let file = folder.join(short_digest(cluster, &self.kubectl.namespace));
        private::write(&file, &serde_json::to_vec(self)?)
    }

    async fn clean_up(&self) -> Result<(), SiteError> {
        let kubectl = &self.kubectl;
        if self.keeps_claims && !kubectl.run(&["get", "pvc", "-o=name"]).await?.is_empty() {
            return remove_pods(kubectl).await;
        }
        // A node may take a minute to confirm that a pod has gone, and the namespace another to
        // notice. With no storage to hand on, nothing needs that confirmation.
        kubectl.run(&["delete", "pods", &ours(), "--force"]).await?;
        let namespace = format!("namespace/{}", kubectl.namespace);
        let delete = ["delete", &namespace, "--ignore-not-found", "--timeout=90s"];
        kubectl.run(&delete).await.map(drop)
    }
}

async fn remove_pods(kubectl: &Kubectl) -> Result<(), SiteError> {
    let delete = ["delete", "pods,secrets", &ours(), "--now", "--timeout=90s"];
    kubectl.run(&delete).await.map(drop)
}

fn ours() -> String {
    format!("--selector={MANAGED_BY}=amber")
}

/// Removes what a run that has ended has left on clusters, but for storage that is to be kept.
pub async fn remove_namespaces(run_root: &Path) -> Result<(), String> {
    let files = std::fs::read_dir(run_root.join(NOTES))
        .into_iter()
        .flatten();
    let mut outcome = Ok(());
    for file in Vec::from_iter(files.flatten().map(|entry| entry.path())) {
        let note = serde_json::from_slice::<Note>(&std::fs::read(&file).unwrap_or_default());
        let Some(note) = note.ok().filter(|note| note.version == VERSION) else {
            continue;
        };
        match note.clean_up().await {
            Ok(()) => drop(std::fs::remove_file(file)),
            Err(error) => {
                let name = &note.kubectl.namespace;
                let remedy = format!("`kubectl get pods,pvc -n {name}` shows what is left");
                outcome = Err(format!(
                    "cannot clear the namespace {name}: {error}; {remedy}"
                ));
            }
        }
    }
    outcome
}
