use tokio::io::{AsyncReadExt, AsyncWriteExt};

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

    rig.link_registry.provider("/db").hold();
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

#[tokio::test]
async fn keeps_bulk_data_whole_on_more_connections_than_there_are_pipes() {
    let rig = Rig::new();
    let (link, server) = rig.pair("tcp").await;
    let mut transfers = tokio::task::JoinSet::new();
    for number in 0..12 {
        let (mut caller, mut provider) = (link.send("").await, server.accept().await);
        let bulk: String = (0..600_000).map(|n| (n + number).to_string()).collect();
        transfers.spawn(async move {
            let (mut from_caller, mut to_caller) = provider.0.get_mut().split();
            let echo = async {
                tokio::io::copy(&mut from_caller, &mut to_caller).await?;
                to_caller.shutdown().await
            };
            let (mut replies, mut requests) = caller.0.get_mut().split();
            let send = async {
                requests.write_all(bulk.as_bytes()).await?;
                requests.shutdown().await
            };
            let mut echoed = String::new();
            tokio::try_join!(echo, send, replies.read_to_string(&mut echoed)).unwrap();
            echoed == bulk
        });
    }
    assert_eq!(soon(transfers.join_all()).await, [true; 12]);
}

#[tokio::test]
async fn passes_on_a_reset_in_the_midst_of_bulk_data() {
    let rig = Rig::new();
    let (link, server) = rig.pair("tcp").await;
    let mut caller = link.send("").await;
    let mut provider = server.accept().await;
    let send = async move {
        provider.send("x".repeat(16 << 20)).await;
        provider.0.get_ref().set_zero_linger().unwrap();
    };
    assert!(tokio::join!(send, caller.rest()).1.is_err());
}
