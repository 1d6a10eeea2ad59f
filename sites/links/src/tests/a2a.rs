use std::io::Write;
use std::sync::Arc;

use amber_control::SiteKind;
use amber_plan::{Caller, Plan, Program, Restart, Route, Slot};
use flate2::write::GzEncoder;

use super::rig::*;

const JSON: &str = "HTTP/1.1 200 OK\r\ncontent-type: application/json\r\netag: \"1\"";
const CARD: &str = "GET /.well-known/agent-card.json HTTP/1.1\r\n\r\n";

fn program(moniker: &str, site: SiteKind, slots: &[(u16, &str)]) -> (String, Arc<Program>) {
    let slot = |&(port, provider)| Slot {
        port,
        weak: false,
        route: route(provider, "a2a"),
    };
    let program = Program {
        moniker: moniker.to_owned(),
        name: String::new(),
        site_id: String::new(),
        site,
        workload: Err(String::new()),
        lacks_input: false,
        env: Default::default(),
        files: Vec::new(),
        storage: Vec::new(),
        docker_sockets: Vec::new(),
        kvm_devices: Vec::new(),
        endpoints: Vec::new(),
        slots: slots.iter().map(slot).collect(),
        sources: Default::default(),
        terminal: false,
        restart: Restart::Never,
        settings: Default::default(),
    };
    (moniker.to_owned(), Arc::new(program))
}

/// `/web` calls `/api`. Both know `/player`, and only `/web` knows `/coach`.
async fn agents(rig: &Rig, api_site: SiteKind) -> (Served, Server) {
    let programs = [
        program(
            "/web",
            SiteKind::Direct,
            &[(20001, "/player"), (20002, "/coach")],
        ),
        program("/api", api_site, &[(20003, "/player")]),
    ];
    rig.link_registry.update(&Plan {
        programs: programs.into(),
        ..Plan::default()
    });
    rig.pair("a2a").await
}

#[tokio::test]
async fn each_side_reads_urls_that_work_for_it() {
    let rig = Rig::new();
    let (link, server) = agents(&rig, SiteKind::Direct).await;
    let coach = "amber://route/Y29tcG9uZW50Oi9jb2FjaDptYWluOmh0dHA";
    let sent = format!(
        "http://127.0.0.1:20001/ http://localhost:20002 http://{}",
        link.address
    );
    let read = format!("http://127.0.0.1:20003/ {coach} http://127.0.0.1:8080");
    let request = message("POST / HTTP/1.1\r\naccept-encoding: gzip", &sent);
    let (request, reply) = link.call(&server, &request, &message(JSON, &read)).await;

    assert_eq!(request.text(), read);
    assert_eq!(request.header("accept-encoding"), None);
    assert_eq!(reply.text(), sent.replace("localhost", "127.0.0.1"));
    assert_eq!(reply.header("etag"), None);
    assert!(
        request
            .header("content-length")
            .and(reply.header("content-length"))
            .is_some()
    );
}

#[tokio::test]
async fn a_guest_gets_its_own_kind_of_slot_url() {
    let rig = Rig::new();
    let (link, server) = agents(&rig, SiteKind::Vm).await;
    let (host, guest) = ("http://127.0.0.1:20001", "http://10.0.2.100:20003");
    let (request, reply) = link.call(&server, &post(host), &ok(guest)).await;
    assert_eq!((request.text(), reply.text()), (guest, host));
}

#[tokio::test]
async fn the_host_reads_the_urls_of_exports() {
    let rig = Rig::new();
    let (_, server) = agents(&rig, SiteKind::Direct).await;
    let export = |provider: &str| {
        let caller = Caller::Export {
            name: provider.to_owned(),
        };
        rig.link(Route {
            caller,
            ..route(provider, "a2a")
        })
    };
    let (api, player) = (export("/api").await, export("/player").await);
    let urls = ok("http://127.0.0.1:8080 http://127.0.0.1:20003");
    let (_, reply) = api.call(&server, GET, &urls).await;
    assert_eq!(
        reply.text(),
        format!("http://{} http://{}", api.address, player.address)
    );

    drop(player);
    assert!(
        api.call(&server, GET, &urls)
            .await
            .1
            .text()
            .contains(" amber://route/")
    );
}

#[tokio::test]
async fn events_are_rewritten_across_chunks_without_delay() {
    let rig = Rig::new();
    let (link, server) = agents(&rig, SiteKind::Direct).await;
    let mut caller = link.send(post("{}")).await;
    let mut provider = server.accept().await;
    provider.answer(STREAM).await;
    caller.head().await;
    for (sent, read) in [
        ("data: ask http://127.0.0.1:20", "data: ask "),
        ("003\n\n", "http://127.0.0.1:20001\n\n"),
        ("data: http", "data: "),
        ("", "http"),
    ] {
        provider.send(chunk(sent)).await;
        assert_eq!(caller.chunk().await, read);
    }
    assert_eq!(caller.chunk().await, "");
}

#[tokio::test]
async fn a_compressed_card_is_rewritten() {
    let rig = Rig::new();
    let (link, server) = rig.pair("a2a").await;
    let mut gzip = GzEncoder::new(Vec::new(), Default::default());
    gzip.write_all(br#"{"url":"http://0.0.0.0:9009"}"#).unwrap();
    let mut caller = link.send(CARD).await;
    let mut provider = server.accept().await;
    provider
        .answer(&format!("{JSON}\r\ncontent-encoding: gzip\r\n\r\n"))
        .await;
    provider.send(gzip.finish().unwrap()).await;
    drop(provider);
    let card = caller.message().await;
    assert_eq!(
        card.text(),
        format!(r#"{{"url":"http://{}/"}}"#, link.address)
    );
    assert_eq!(card.header("content-encoding"), None);
}

#[tokio::test]
async fn other_bodies_and_other_kinds_are_left_alone() {
    let rig = Rig::new();
    let own = r#"{"url":"http://127.0.0.1:8080"}"#;
    for (kind, request, head, body) in [
        ("http", CARD, JSON, own),
        ("a2a", CARD, JSON, "http://127.0.0.1:8080"),
        ("a2a", GET, &format!("{JSON}\r\ncontent-encoding: br"), own),
        ("a2a", GET, JSON, "{}"),
    ] {
        let (link, server) = rig.pair(kind).await;
        let (_, reply) = link.call(&server, request, &message(head, body)).await;
        assert_eq!((reply.text(), reply.header("etag")), (body, Some("\"1\"")));
    }
}

#[tokio::test]
async fn json_too_large_to_hold_is_streamed_and_still_rewritten() {
    let rig = Rig::new();
    let (link, server) = agents(&rig, SiteKind::Direct).await;
    let padding = " ".repeat(33 << 20);
    let between = |url: &str| [url, url].join(&padding);
    let huge = message(JSON, &between("http://127.0.0.1:20003"));
    let (_, reply) = link.call(&server, GET, &huge).await;
    assert_eq!(reply.header("transfer-encoding"), Some("chunked"));
    assert!(reply.text() == between("http://127.0.0.1:20001"));
}
