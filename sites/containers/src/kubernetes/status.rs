//! What the cluster says of a pod.

use amber_supervisor::site::SiteError;
use serde_json::Value;
use tokio::io::AsyncBufReadExt;
use tokio::sync::watch;
use tokio::time::sleep;

use super::kubectl::Kubectl;
use super::objects::{LINK_IMAGE_VARIABLE, MAIN};
use super::pod::RETRY_INTERVAL;

/// A container that waits for any other reason will not start by itself.
const STARTING_REASONS: [&str; 2] = ["ContainerCreating", "PodInitializing"];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Phase {
    /// With how far it has come.
    Starting(String),
    Running,
    Exited(i32),
    Failed(SiteError),
}

/// Keeps `phase` current until the pod has gone.
pub(super) async fn follow(kubectl: Kubectl, pod: String, phase: watch::Sender<Phase>) {
    let format = r#"-o=jsonpath={.type} {.object.status}{"\n"}"#;
    'watching: loop {
        if let Ok(mut watch) =
            kubectl.follow(&["get", &pod, "--watch", "--output-watch-events", format])
        {
            let mut lines = (&mut watch.output).lines();
            while let Ok(Some(line)) = lines.next_line().await {
                let (event, status) = line.split_once(' ').unwrap_or_default();
                let now = Phase::of(&serde_json::from_str(status).unwrap_or_default());
                phase.send_if_modified(|known| {
                    !known.is_final() && std::mem::replace(known, now) != *known
                });
                if event == "DELETED" {
                    break 'watching;
                }
            }
        }
        let found = kubectl
            .run(&["get", &pod, "--ignore-not-found", "-o=name"])
            .await;
        if found.is_ok_and(|name| name.is_empty()) {
            break;
        }
        sleep(RETRY_INTERVAL).await;
    }
    if !phase.borrow().is_final() {
        phase.send_replace(Phase::Failed("its pod was deleted".into()));
    }
}

impl Phase {
    pub fn is_final(&self) -> bool {
        matches!(self, Self::Exited(_) | Self::Failed(_))
    }

    fn of(status: &Value) -> Self {
        let list = |key: &str| status[key].as_array().into_iter().flatten();
        let containers = list("initContainerStatuses").chain(list("containerStatuses"));
        let main = containers
            .clone()
            .find(|container| container["name"] == MAIN);
        let code = main.and_then(|main| main["state"]["terminated"]["exitCode"].as_i64());
        if let Some(code) = code {
            return Self::Exited(code.try_into().unwrap_or(i32::MAX));
        }
        if let Some(error) = containers.clone().find_map(error_of) {
            return Self::Failed(error);
        }
        let is_running = |container: &Value| container["state"]["running"].is_object();
        let unscheduled =
            list("conditions").find(|c| c["type"] == "PodScheduled" && c["status"] == "False");
        match (status["phase"].as_str(), unscheduled) {
            (Some("Failed"), _) => {
                Self::Failed(format!("its pod failed: {}", text(&status["message"])).into())
            }
            _ if main.is_some() && list("containerStatuses").all(is_running) => Self::Running,
            (_, Some(why)) => {
                Self::Starting(format!("waiting for a node: {}", text(&why["message"])))
            }
            _ => Self::Starting("starting the pod".to_owned()),
        }
    }
}

fn error_of(container: &Value) -> Option<SiteError> {
    let (waiting, ended) = (
        &container["state"]["waiting"],
        &container["state"]["terminated"],
    );
    if ended["exitCode"].as_i64().is_some_and(|code| code != 0) {
        return Some(format!("amber's container failed: {}", text(&ended["message"])).into());
    }
    let reason = waiting["reason"]
        .as_str()
        .filter(|reason| !STARTING_REASONS.contains(reason))?;
    let (image, message) = (text(&container["image"]), text(&waiting["message"]));
    Some(if container["name"] == MAIN || !reason.contains("Image") {
        format!("{image} does not start ({reason}): {message}").into()
    } else {
        SiteError::unavailable(format!("the cluster lacks amber's image {image}")).with_help(
            format!(
                "make it with `amber link-image`, push it, and name it in {LINK_IMAGE_VARIABLE}"
            ),
        )
    })
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default().trim()
}
