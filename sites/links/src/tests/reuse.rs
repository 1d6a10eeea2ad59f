use super::rig::*;

/// A link whose provider has left a connection open until the link closed it.
async fn with_patient_server(rig: &Rig) -> (Served, Server) {
    let (link, server) = rig.pair("http").await;
    let _caller = link.send(GET).await;
    let mut provider = server.accept().await;
    provider.answer(&ok("")).await;
    provider.expect_closed().await;
    (link, server)
}

#[tokio::test]
async fn callers_share_a_kept_alive_connection() {
    let rig = Rig::new();
    let (link, server) = with_patient_server(&rig).await;
    let mut caller = link.send(GET).await;
    let mut provider = server.accept().await;
    for next in [post("{}"), GET.to_owned(), post("{}")] {
        provider.answer(&ok("same")).await;
        assert_eq!(caller.message().await.text(), "same");
        caller = link.send(next).await;
    }
    assert_eq!(provider.message().await.text(), "{}");
}

#[tokio::test]
async fn a_read_is_sent_again_if_its_connection_was_closing() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let mut caller = link.send([GET, GET].concat()).await;
    let mut stale = server.accept().await;
    stale.answer(&ok("one")).await;
    stale.message().await;
    drop(stale);
    server.accept().await.answer(&ok("two")).await;
    assert_eq!(caller.message().await.text(), "one");
    assert_eq!(caller.message().await.text(), "two");
}

#[tokio::test]
async fn a_request_that_may_have_been_acted_on_is_never_sent_again() {
    let rig = Rig::new();
    let (link, server) = with_patient_server(&rig).await;
    for risky in [post("{}"), "DELETE / HTTP/1.1\r\n\r\n".to_owned()] {
        let mut caller = link.send([GET, &risky].concat()).await;
        let mut provider = server.accept().await;
        assert_eq!(provider.answer(&ok("")).await.line, "GET / HTTP/1.1");
        provider.message().await;
        drop(provider);
        assert_eq!(caller.message().await.status(), 200);
        assert_eq!(caller.message().await.status(), 502);
    }
}

#[tokio::test]
async fn no_call_fails_on_a_server_that_closes_without_saying_so() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let mut caller = link.send(post("{}").repeat(20)).await;
    for _ in 0..20 {
        let mut provider = server.accept().await;
        provider.answer(&ok("")).await;
        // It closes only once the link has the next request in hand.
        assert_eq!(caller.message().await.status(), 200);
    }
}
