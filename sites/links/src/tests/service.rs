use std::sync::Arc;

use amber_plan::{Framework, Route, Target};
use async_trait::async_trait;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, DuplexStream};

use super::rig::*;
use crate::Service;

/// Answers a request with the name of the link that it came through.
struct Mirror;

#[async_trait]
impl Service for Mirror {
    async fn serve(&self, route: Route, connection: DuplexStream) {
        let mut lines = BufReader::new(connection).lines();
        while !lines.next_line().await.unwrap().unwrap().is_empty() {}
        let reply = ok(&route.edge());
        lines.get_mut().write_all(reply.as_bytes()).await.unwrap();
    }
}

fn to(framework: Framework) -> Route {
    Route {
        target: Target::Framework(framework),
        ..route("/api", "component")
    }
}

#[tokio::test]
async fn a_service_knows_its_caller_over_http_and_tcp() {
    let rig = Rig::new();
    for framework in [
        Framework::Component { realm: "/".into() },
        Framework::Docker,
    ] {
        let name = framework.name();
        rig.link_registry.offer(name, Arc::new(Mirror));
        let link = rig.link(to(framework)).await;
        let reply = link.send(GET).await.message().await;
        assert_eq!(reply.text(), format!("/web.api -> framework.{name}"));
    }
}

#[tokio::test]
async fn a_service_that_is_not_offered_is_unavailable() {
    let rig = Rig::new();
    let link = rig
        .link(to(Framework::Component { realm: "/".into() }))
        .await;
    let reply = link.send(GET).await.message().await;
    assert_eq!(reply.status(), 503);
    assert!(reply.text().contains("framework.component"), "{reply:?}");
}
