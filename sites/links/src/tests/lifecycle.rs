use std::time::Duration;

use futures_util::FutureExt;
use tokio::net::TcpListener;

use super::rig::*;

const FOREVER: Duration = Duration::MAX;

#[tokio::test]
async fn a_provider_that_is_down_gives_502_on_a_connection_that_stays_good() {
    let rig = Rig::new();
    let link = rig.link(route("/api", "http")).await;
    let mut caller = link.send(post(&"x".repeat(200_000))).await;
    let reply = caller.message().await;
    assert_eq!(
        (reply.status(), reply.text()),
        (502, "amber: /api is not running\n")
    );

    drop(rig.start("/api").await);
    caller.send(GET).await;
    assert!(
        caller
            .message()
            .await
            .text()
            .contains("/api cannot be reached")
    );

    let server = rig.start("/api").await;
    caller.send(GET).await;
    server.accept().await.answer(&ok("back")).await;
    assert_eq!(caller.message().await.text(), "back");
}

#[tokio::test]
async fn a_restart_finishes_calls_in_flight_and_holds_new_ones() {
    let mut rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let api = rig.link_registry.provider("/api");
    let mut caller = link.send(GET).await;
    let mut old = server.accept().await;
    old.message().await;

    api.hold();
    assert!(api.drain(FOREVER).now_or_never().is_none());
    old.send(ok("old")).await;
    soon(api.drain(FOREVER)).await;
    assert_eq!(caller.message().await.text(), "old");

    caller.send(post("held")).await;
    rig.exchange(|exchange| exchange.method == "POST").await;
    let mut new = rig.start("/api").await.accept().await;
    assert_eq!(new.answer(&ok("new")).await.text(), "held");
    assert_eq!(caller.message().await.text(), "new");
    old.expect_closed().await;
}

#[tokio::test]
async fn a_subscription_does_not_delay_a_restart() {
    let rig = Rig::new();
    let (link, server) = rig.pair("mcp").await;
    let mut caller = link.send(GET).await;
    let mut provider = server.accept().await;
    provider.answer(STREAM).await;
    caller.head().await;
    soon(rig.link_registry.provider("/api").drain(FOREVER)).await;
}

#[tokio::test]
async fn a_restart_that_fails_refuses_the_held_calls() {
    let mut rig = Rig::new();
    let link = rig.link(route("/api", "http")).await;
    rig.link_registry.provider("/api").hold();
    let mut caller = link.send(GET).await;
    rig.exchange(|_| true).await;
    rig.link_registry.provider("/api").down();
    assert_eq!(caller.message().await.status(), 502);
}

#[tokio::test]
async fn a_switch_moves_open_connections_and_waiting_calls() {
    let mut rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let mut caller = link.send(GET).await;
    server.accept().await.answer(&ok("api")).await;
    caller.message().await;

    rig.link_registry.provider("/paused").pause();
    link.link.switch(route("/paused", "http"));
    caller.send(GET).await;
    rig.exchange(|exchange| exchange.provider == "/paused")
        .await;

    let other = rig.start("/other").await;
    link.link.switch(route("/other", "http"));
    let request = other.accept().await.answer(&ok("other")).await;
    assert_eq!(
        request.header("x-amber-route-id"),
        Some("component:/other:main:http")
    );
    assert_eq!(caller.message().await.text(), "other");
}

#[tokio::test]
async fn dropping_a_link_frees_its_port_and_ends_its_calls() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let mut caller = link.send(GET).await;
    let mut provider = server.accept().await;
    provider.message().await;
    drop(link.link);
    TcpListener::bind(link.address).await.unwrap();
    caller.expect_closed().await;
    provider.expect_closed().await;
}
