//! Removes what was made through a gateway.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use amber_supervisor::site::SiteError;
use futures_util::future::join_all;
use hyper::{Method, StatusCode};
use serde_json::{Value, json};
use tokio::process::{Child, Command};
use tokio::time::{sleep, timeout};

use super::engine::{EngineSocket, Kind, target};
use super::owner::{COMPONENT, PROJECT};
use super::refusal::Refusal;

/// The subcommand that calls [`sweep_once_orphaned`].
pub const SWEEP_SUBCOMMAND: &str = "sweep-docker";
/// Containers come first, since they keep the others in use.
const KINDS: [Kind; 3] = [Kind::Container, Kind::Network, Kind::Volume];
/// The engine reports a conflict while it is removing the same container for someone else.
const ATTEMPTS: u32 = 20;
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(250);
const TIMEOUT: Duration = Duration::from_secs(120);

/// Removes every component's objects that have all of `labels`, each given as `NAME=VALUE`.
pub(crate) async fn sweep(engine: &EngineSocket, labels: &[String]) -> Result<(), SiteError> {
    let all = async {
        for kind in KINDS {
            remove_all(engine, kind, labels).await?;
        }
        Ok::<_, Refusal>(())
    };
    let cause = match timeout(TIMEOUT, all).await {
        Ok(Ok(())) => return Ok(()),
        Ok(Err(refusal)) => refusal.to_string(),
        Err(_) => "the engine takes too long".to_owned(),
    };
    Err(format!("cannot remove what was made through `framework.docker`: {cause}").into())
}

async fn remove_all(engine: &EngineSocket, kind: Kind, labels: &[String]) -> Result<(), Refusal> {
    for _ in 0..ATTEMPTS {
        let objects = list(engine, kind, labels).await?;
        let mut is_contested = false;
        for result in join_all(objects.iter().map(|object| remove(engine, kind, object))).await {
            match result {
                Err(refusal) if refusal.status == StatusCode::CONFLICT => is_contested = true,
                Err(refusal) if refusal.status != StatusCode::NOT_FOUND => return Err(refusal),
                _ => {}
            }
        }
        if !is_contested {
            break;
        }
        sleep(BETWEEN_ATTEMPTS).await;
    }
    Ok(())
}

async fn remove(engine: &EngineSocket, kind: Kind, object: &Value) -> Result<(), Refusal> {
    if is_users_copy(engine, object).await {
        return Ok(());
    }
    let path = [kind.collection(), kind.id(object).unwrap_or_default()];
    let flags = ["force", "v"].map(|flag| (flag.to_owned(), "1".to_owned()));
    let flags = if kind == Kind::Container {
        &flags[..]
    } else {
        &[]
    };
    engine
        .ask(Method::DELETE, &target(path, flags))
        .await
        .map(drop)
}

/// `docker commit` hands a container's labels on to those that the user starts from the image.
async fn is_users_copy(engine: &EngineSocket, object: &Value) -> bool {
    let Some(image) = object["ImageID"].as_str() else {
        return false;
    };
    let image = engine
        .ask(Method::GET, &target(["images", image, "json"], &[]))
        .await;
    // A component can pull an image with any labels, but cannot choose its parent.
    image.is_ok_and(|image| {
        let is_local = image["Parent"]
            .as_str()
            .is_some_and(|parent| !parent.is_empty());
        is_local && image["Config"]["Labels"][PROJECT] == object["Labels"][PROJECT]
    })
}

async fn list(engine: &EngineSocket, kind: Kind, labels: &[String]) -> Result<Vec<Value>, Refusal> {
    let labels = Vec::from_iter(labels.iter().map(String::as_str).chain([COMPONENT]));
    let filters = json!({ "label": labels }).to_string();
    let query = [
        ("all".to_owned(), "1".to_owned()),
        ("filters".to_owned(), filters),
    ];
    let path = [kind.collection()]
        .into_iter()
        .chain((kind == Kind::Container).then_some("json"));
    let mut listed = engine.ask(Method::GET, &target(path, &query)).await?;
    if let Some(volumes) = listed.get_mut("Volumes") {
        listed = volumes.take();
    }
    Ok(serde_json::from_value(listed).unwrap_or_default())
}

/// Of all that any gateway has made, as far as the engine answers.
pub(crate) async fn labels_of_objects(engine: &EngineSocket) -> Vec<BTreeMap<String, String>> {
    let lists = timeout(TIMEOUT, join_all(KINDS.map(|kind| list(engine, kind, &[])))).await;
    let objects = lists.into_iter().flatten().flatten().flatten();
    let labels =
        objects.filter_map(|mut o| serde_json::from_value(o.get_mut("Labels")?.take()).ok());
    labels.collect()
}

/// A process that removes the objects if amber dies. Dropping this ends it with nothing done.
pub(crate) struct Sweeper {
    _process: Child,
}

impl Sweeper {
    pub fn leave(engine: &EngineSocket, label: &str) -> io::Result<Self> {
        let mut command = Command::new("/proc/self/exe");
        command
            .arg0("amber")
            .arg(SWEEP_SUBCOMMAND)
            .arg(&engine.0)
            .arg(label);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        // Its own process group keeps signals for amber's group from reaching it.
        let _process = command
            .env_clear()
            .process_group(0)
            .kill_on_drop(true)
            .spawn()?;
        Ok(Self { _process })
    }
}

/// Waits for standard input to close, and then removes the components' objects that have `label`.
pub async fn sweep_once_orphaned(socket: PathBuf, label: String) -> Result<(), String> {
    let _ = io::stdin().read(&mut [0]);
    Ok(sweep(&EngineSocket(socket), &[label]).await?)
}
