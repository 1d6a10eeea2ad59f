use super::rig::*;

#[tokio::test]
async fn copies_bytes_and_passes_on_a_half_close() {
    let rig = Rig::new();
    let (link, server) = rig.pair("tcp").await;
    let mut caller = link.send("").await;
    let mut provider = server.accept().await;
    provider.send("the server speaks first\n").await;
    assert_eq!(caller.line().await, "the server speaks first");

    let bulk: String = (0..300_000).map(|n| n.to_string()).collect();
    let send = async {
        caller.send(&bulk).await;
        caller.half_close().await;
    };
    assert!(tokio::join!(send, provider.rest()).1.unwrap() == bulk);
    provider.send("done").await;
    drop(provider);
    assert_eq!(caller.rest().await.unwrap(), "done");
}

#[tokio::test]
async fn passes_on_a_reset() {
    let rig = Rig::new();
    let (link, server) = rig.pair("tcp").await;
    let mut caller = link.send("hello\n").await;
    let mut provider = server.accept().await;
    provider.line().await;
    provider.0.get_ref().set_zero_linger().unwrap();
    drop(provider);
    assert!(caller.rest().await.is_err());
}

#[tokio::test]
async fn closes_while_the_provider_is_down_and_waits_while_it_restarts() {
    let mut rig = Rig::new();
    let link = rig.link(route("/api", "tcp")).await;
    link.send("").await.expect_closed().await;

    rig.switchboard.provider("/db").hold();
    link.link.switch(route("/db", "tcp"));
    let _caller = link.send("held\n").await;
    rig.event(|event| format!("{event:?}").contains("/db").then_some(()))
        .await;
    assert_eq!(rig.start("/db").await.accept().await.line().await, "held");
}

#[tokio::test]
async fn a_switch_ends_connections_to_the_old_provider() {
    let rig = Rig::new();
    let (link, server) = rig.pair("tcp").await;
    let mut caller = link.send("").await;
    let mut provider = server.accept().await;
    link.link.switch(route("/other", "tcp"));
    caller.expect_closed().await;
    provider.expect_closed().await;
}
