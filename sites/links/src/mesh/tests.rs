use std::io;
use std::net::Ipv4Addr;
use std::sync::Arc;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use super::*;
use crate::Dial;
use crate::accept::accept_each;

fn authority() -> Authority {
    Authority::with_key(&Authority::new_key().unwrap()).unwrap()
}

fn identity(authority: &Authority, peer: &Peer) -> Identity {
    Identity::read(&authority.issue(peer).unwrap()).unwrap()
}

async fn listen() -> (TcpListener, u16) {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

/// Replies only after the caller's half-close.
async fn start_echo() -> u16 {
    let (listener, port) = listen().await;
    tokio::spawn(accept_each(listener, |mut stream: TcpStream| async move {
        let mut all = Vec::new();
        stream.read_to_end(&mut all).await?;
        stream.write_all(&all).await
    }));
    port
}

async fn start_router<F>(
    own: Identity,
    receive: impl Fn(IncomingRequest) -> F + Send + Sync + 'static,
) -> u16
where
    F: Future<Output = io::Result<()>> + Send + 'static,
{
    let (listener, port) = listen().await;
    tokio::spawn(TlsListener::at(listener, own).serve(receive));
    port
}

fn remote(own: Identity, peer: Peer, port: u16) -> Arc<Remote> {
    Arc::new(Remote {
        own,
        peer,
        address: format!("127.0.0.1:{port}"),
        exemption: None,
    })
}

async fn echo(mut stream: impl AsyncReadExt + AsyncWriteExt + Unpin, text: &str) -> String {
    stream.write_all(text.as_bytes()).await.unwrap();
    stream.shutdown().await.unwrap();
    let mut reply = String::new();
    stream.read_to_string(&mut reply).await.unwrap();
    reply
}

#[tokio::test]
async fn only_the_right_key_opens_a_connection_and_only_to_the_right_party() {
    let key = Authority::new_key().unwrap();
    let ours = Authority::with_key(&key).unwrap();
    let (target, bound) = (start_echo().await, Peer::companion_of("/bound"));
    let receive = move |incoming: IncomingRequest| async move {
        if incoming.is_from(&Peer::companion_of("/bound")) {
            incoming.forward_to_port(target).await
        } else {
            incoming.refuse_as_unbound().await
        }
    };
    let port = start_router(identity(&ours, &Peer::router()), receive).await;
    let dial = async |own, peer| {
        let (connector, moniker) = (remote(own, peer, port), "/api".to_owned());
        RemoteProgram { connector, moniker }.dial(target).await
    };

    let restarted = Authority::with_key(&key).unwrap();
    let stream = dial(identity(&restarted, &bound), Peer::router()).await;
    let large = "ab".repeat(300_000);
    assert!(echo(stream.unwrap(), &large).await == large);

    let unbound = identity(&ours, &Peer::companion_of("/other"));
    let refusal = dial(unbound, Peer::router()).await.err().unwrap();
    assert!(refusal.to_string().contains("no such binding"), "{refusal}");
    assert!(dial(identity(&ours, &bound), Peer::host()).await.is_err());

    // It trusts our authority, but its own certificate is from another.
    let read = |a: &Authority| serde_json::from_slice(&a.issue(&bound).unwrap()).unwrap();
    let (mut forged, genuine): (serde_json::Value, serde_json::Value) =
        (read(&authority()), read(&ours));
    forged["authority"] = genuine["authority"].clone();
    let forged = Identity::read(forged.to_string().as_bytes()).unwrap();
    assert!(dial(forged, Peer::router()).await.is_err());
}

#[tokio::test]
async fn the_host_serves_what_it_offers_for_as_long_as_it_stays() {
    let (ours, target) = (authority(), start_echo().await);
    let callbacks = Arc::new(Callbacks::new(["search".to_owned()]));
    let shared = callbacks.clone();
    let receive = move |incoming| {
        let callbacks = shared.clone();
        async move { callbacks.receive(incoming).await }
    };
    let port = start_router(identity(&ours, &Peer::router()), receive).await;
    let router = remote(identity(&ours, &Peer::host()), Peer::router(), port);
    let mut offered = callbacks.watch("search");
    assert!(callbacks.call("search").await.is_err());

    let connect = move |call| forward_to_port(call, target);
    let host = tokio::spawn(offer(router.clone(), "search".into(), connect, drop));
    offered.wait_for(Option::is_some).await.unwrap();
    let (first, second) = tokio::join!(callbacks.call("search"), callbacks.call("search"));
    assert_eq!(echo(second.unwrap(), "two").await, "two");
    assert_eq!(echo(first.unwrap(), "one").await, "one");
    let name = "search".to_owned();
    assert!(
        router
            .ask(&MeshRequest::Offer { name })
            .await
            .unwrap()
            .is_err()
    );

    host.abort();
    offered.wait_for(Option::is_none).await.unwrap();
}
