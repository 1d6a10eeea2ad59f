use amber_plan::{Caller, Route};
use tokio::io::AsyncWriteExt;

use super::rig::*;

#[tokio::test]
async fn passes_a_call_on_unchanged_but_for_hop_and_trusted_headers() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let head = "PATCH /a/../b//%2e?q='x' HTTP/1.1\r\nhost: web\r\nauthorization: Bearer t\r\n\
                x-amber-peer-id: /boss\r\nx_amber_peer_id: /boss\r\nx-amber-route-id: forged\r\n\
                connection: x-hop, x-amber-peer-id\r\nx-hop: 1\r\nte: trailers\r\n\
                proxy-authorization: p\r\naccept-encoding: gzip";
    let reply = message(
        "HTTP/1.1 302 Found\r\nlocation: /c\r\nproxy-authenticate: p",
        "moved",
    );
    let (request, reply) = link.call(&server, &message(head, "body"), &reply).await;

    assert_eq!(request.line, "PATCH /a/../b//%2e?q='x' HTTP/1.1");
    assert_eq!(request.text(), "body");
    let headers = request
        .headers
        .iter()
        .filter(|(name, _)| name != "traceparent");
    let mut headers: Vec<_> = headers
        .map(|(name, value)| format!("{name}: {value}"))
        .collect();
    headers.sort();
    let expected = [
        "accept-encoding: gzip",
        "authorization: Bearer t",
        "content-length: 4",
        "host: 127.0.0.1:8080",
        "x-amber-peer-id: /web",
        "x-amber-route-id: component:/api:main:http",
    ];
    assert_eq!(headers, expected);
    assert_eq!((reply.status(), reply.text()), (302, "moved"));
    assert_eq!(
        (reply.header("location"), reply.headers.len()),
        (Some("/c"), 2)
    );
}

#[tokio::test]
async fn an_export_calls_as_the_sites_router() {
    let rig = Rig::new();
    let caller = Caller::Export {
        name: "app".to_owned(),
    };
    let link = rig
        .link(Route {
            caller,
            ..route("/api", "http")
        })
        .await;
    let (request, _) = link.call(&rig.start("/api").await, GET, &ok("")).await;
    assert_eq!(
        request.header("x-amber-peer-id"),
        Some("/site/local/router")
    );
}

#[tokio::test]
async fn continues_a_valid_trace_and_replaces_any_other() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let trace = "00-0af7651916cd43dd8448eb211c80319c-";
    let traced = |parent| {
        format!("GET / HTTP/1.1\r\ntraceparent: {trace}{parent}\r\ntracestate: a=1\r\n\r\n")
    };

    let (request, _) = link
        .call(&server, &traced("b7ad6b7169203331-00"), &ok(""))
        .await;
    let continued = request.header("traceparent").unwrap();
    assert!(
        continued.starts_with(trace) && continued.ends_with("-00"),
        "{continued}"
    );
    assert!(!continued.contains("b7ad6b7169203331"));
    assert_eq!(request.header("tracestate"), Some("a=1"));

    let (request, _) = link
        .call(&server, &traced("0000000000000000-01"), &ok(""))
        .await;
    let new = request.header("traceparent").unwrap();
    assert!(new.len() == 55 && !new.starts_with(trace), "{new}");
    assert_eq!(request.header("tracestate"), None);
}

#[tokio::test]
async fn streams_both_ways_at_once() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let mut caller = link
        .send("GET / HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n")
        .await;
    let mut provider = server.accept().await;
    provider.head().await;
    provider.send(STREAM).await;
    caller.head().await;
    for data in ["one", "two", ""] {
        caller.send(chunk(data)).await;
        assert_eq!(provider.chunk().await, data);
        provider.send(chunk(data)).await;
        assert_eq!(caller.chunk().await, data);
    }
}

#[tokio::test]
async fn keeps_the_length_of_a_reply_to_head() {
    let rig = Rig::new();
    let (link, server) = rig.pair("a2a").await;
    let mut caller = link.send("HEAD / HTTP/1.1\r\n\r\n").await;
    let mut provider = server.accept().await;
    provider
        .answer("HTTP/1.1 200 OK\r\ncontent-length: 70\r\n\r\n")
        .await;
    assert_eq!(caller.head().await.header("content-length"), Some("70"));
}

#[tokio::test]
async fn bridges_http_1_0_on_either_side() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let mut caller = link
        .send("GET / HTTP/1.0\r\nconnection: keep-alive\r\n\r\n")
        .await;
    let request = server
        .accept()
        .await
        .answer(&message("HTTP/1.0 200 OK", "old"))
        .await;
    assert_eq!(request.line, "GET / HTTP/1.1");
    assert_eq!(
        caller.message().await.header("connection"),
        Some("keep-alive")
    );

    let mut caller = link.send(GET).await;
    for _ in 0..2 {
        server
            .accept()
            .await
            .answer("HTTP/1.0 200 OK\r\n\r\nuntil closed")
            .await;
        assert_eq!(caller.message().await.text(), "until closed");
        caller.send(GET).await;
    }
}

#[tokio::test]
async fn answers_a_caller_that_has_finished_sending() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let mut caller = link.send("GET / HTTP/1.1\r\n\r\n").await;
    caller.half_close().await;
    server.accept().await.answer(&ok("still here")).await;
    assert!(caller.rest().await.unwrap().ends_with("still here"));
}

#[tokio::test]
async fn a_caller_that_leaves_closes_the_providers_connection() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    for has_replied in [false, true] {
        let mut caller = link.send(GET).await;
        let mut provider = server.accept().await;
        provider.message().await;
        if has_replied {
            provider.send(STREAM).await;
            caller.head().await;
        }
        drop(caller);
        provider.expect_closed().await;
    }
}

#[tokio::test]
async fn a_body_that_breaks_off_never_looks_complete() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    for version in ["1.0", "1.1"] {
        let mut caller = link.send(format!("GET / HTTP/{version}\r\n\r\n")).await;
        server
            .accept()
            .await
            .answer(&(STREAM.to_owned() + &chunk("half")))
            .await;
        assert_eq!(caller.head().await.status(), 200);
        assert!(caller.rest().await.is_err());
    }

    let caller = link
        .send("POST / HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n1\r\na\r\n")
        .await;
    let mut provider = server.accept().await;
    provider.head().await;
    provider.chunk().await;
    drop(caller);
    provider.expect_closed().await;
}

#[tokio::test]
async fn copies_bytes_after_an_upgrade_until_the_link_is_dropped() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let upgrade = "connection: keep-alive, Upgrade\r\nupgrade: websocket\r\n\r\n";
    let mut caller = link.send(format!("GET / HTTP/1.1\r\n{upgrade}")).await;
    let mut provider = server.accept().await;
    let request = provider
        .answer(&format!("HTTP/1.1 101 Go\r\n{upgrade}early\n"))
        .await;
    for head in [request, caller.head().await] {
        assert_eq!(head.header("upgrade"), Some("websocket"));
        assert_eq!(head.header("connection"), Some("upgrade"));
    }
    assert_eq!(caller.line().await, "early");
    caller.send("last words").await;
    caller.half_close().await;
    assert_eq!(provider.rest().await.unwrap(), "last words");
    provider.send("heard\n").await;
    assert_eq!(caller.line().await, "heard");
    drop(link);
    caller.expect_closed().await;
}

#[tokio::test]
async fn declines_an_upgrade_that_would_hide_later_requests() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let h2c = "GET / HTTP/1.1\r\nconnection: upgrade\r\nupgrade: h2c\r\n\r\n";
    let (request, reply) = link
        .call(&server, h2c, "HTTP/1.1 101 Go\r\nupgrade: h2c\r\n\r\n")
        .await;
    assert_eq!(request.header("upgrade"), None);
    assert_eq!(reply.status(), 502);
}

#[tokio::test]
async fn cuts_off_endless_headers_from_either_side() {
    let rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let endlessly = async |peer: &mut Peer| {
        soon(async { while peer.0.write_all(&[b'a'; 4096]).await.is_ok() {} }).await;
    };
    endlessly(&mut link.send("GET / HTTP/1.1\r\nx: ").await).await;

    let mut caller = link.send(GET).await;
    let mut provider = server.accept().await;
    provider.answer("HTTP/1.1 200 OK\r\nx: ").await;
    endlessly(&mut provider).await;
    assert_eq!(caller.message().await.status(), 502);
}
