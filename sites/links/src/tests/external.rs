use std::convert::Infallible;
use std::sync::Arc;

use amber_plan::{Route, Target};
use bytes::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::server::conn::{http1, http2};
use hyper::service::service_fn;
use hyper::{Request, Response};
use hyper_util::rt::{TokioExecutor, TokioIo};
use rustls::ServerConfig;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsAcceptor;

use super::rig::*;
use crate::Tls;

pub(super) fn external(url: Option<String>) -> Route {
    let url = url.map(|url| url.parse().unwrap());
    let target = Target::External {
        slot: "model".to_owned(),
        url,
    };
    Route {
        target,
        ..route("", "a2a")
    }
}

fn acceptor(protocols: &[&str]) -> (TlsAcceptor, CertificateDer<'static>) {
    let issued = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let key = PrivateKeyDer::Pkcs8(issued.signing_key.serialize_der().into());
    let chain = vec![issued.cert.der().clone()];
    let mut config = ServerConfig::builder_with_provider(Tls::cryptography())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(chain, key)
        .unwrap();
    config.alpn_protocols = protocols
        .iter()
        .map(|name| name.as_bytes().into())
        .collect();
    (
        TlsAcceptor::from(Arc::new(config)),
        issued.cert.der().clone(),
    )
}

/// Serves a single connection, and tells each caller what arrived.
async fn https_echo(protocols: &[&str]) -> (u16, CertificateDer<'static>) {
    let (acceptor, certificate) = acceptor(protocols);
    let server = Server::new().await;
    let port = server.address().port();
    tokio::spawn(async move {
        let stream = server.accept().await.0.into_inner();
        drop(server);
        let Ok(stream) = acceptor.accept(stream).await else {
            return;
        };
        let is_http2 = stream.get_ref().1.alpn_protocol() == Some(b"h2");
        let (stream, service) = (TokioIo::new(stream), service_fn(echo));
        let _ = if is_http2 {
            http2::Builder::new(TokioExecutor::new())
                .serve_connection(stream, service)
                .await
        } else {
            http1::Builder::new()
                .serve_connection(stream, service)
                .await
        };
    });
    (port, certificate)
}

async fn echo(request: Request<Incoming>) -> Result<Response<Full<Bytes>>, Infallible> {
    let (head, body) = request.into_parts();
    let body = body.collect().await.unwrap().to_bytes();
    Ok(Response::new(
        format!("{:?} {} {body:?}", head.version, head.uri).into(),
    ))
}

#[tokio::test]
async fn calls_the_configured_url_and_adds_only_a_trace() {
    let rig = Rig::new();
    let server = Server::new().await;
    let url = format!("http://{}/team/?key=k", server.address());
    let link = rig.link(external(Some(url))).await;
    let own_url = format!("http://{}", link.address);
    let request = message(
        "POST /../v1?n=1 HTTP/1.1\r\nx-amber-peer-id: /web",
        &own_url,
    );
    let (request, reply) = link.call(&server, &request, &ok("outside")).await;

    assert_eq!(request.line, "POST /team/v1?key=k&n=1 HTTP/1.1");
    assert_eq!(
        request.header("host"),
        Some(server.address().to_string().as_str())
    );
    let mut names: Vec<_> = request.headers.iter().map(|(name, _)| name).collect();
    names.sort();
    assert_eq!(names, ["content-length", "host", "traceparent"]);
    assert_eq!(
        (request.text(), reply.text()),
        (own_url.as_str(), "outside")
    );
}

#[tokio::test]
async fn says_when_there_is_no_url_or_no_service() {
    let rig = Rig::new();
    let link = rig.link(external(None)).await;
    let reply = link.send(GET).await.message().await;
    assert_eq!(
        (reply.status(), reply.text()),
        (503, "amber: external.model was given no URL\n")
    );

    let (_socket, closed) = closed_port();
    link.link.switch(external(Some(format!("http://{closed}"))));
    assert_eq!(link.send(GET).await.message().await.status(), 502);
}

#[tokio::test]
async fn speaks_the_best_protocol_on_offer_over_one_tls_connection() {
    for (protocols, start) in [
        (&["h2", "http/1.1"][..], "HTTP/2.0 https://localhost:PORT"),
        (&[], "HTTP/1.1 "),
    ] {
        let rig = Rig::new();
        let (port, certificate) = https_echo(protocols).await;
        rig.link_registry.tls().trust(certificate);
        let link = rig
            .link(external(Some(format!("https://localhost:{port}/v1"))))
            .await;
        let start = start.replace("PORT", &port.to_string());
        let chunked = "POST / HTTP/1.1\r\ntransfer-encoding: chunked\r\n\r\n2\r\nhi\r\n0\r\n\r\n";
        for (request, body) in [(chunked, "hi"), (GET, "")] {
            let expected = format!("{start}/v1 b{body:?}");
            let reply = link.send(request).await.message().await;
            assert_eq!(
                (reply.line.as_str(), reply.text()),
                ("HTTP/1.1 200 OK", &*expected)
            );
        }
    }
}

#[tokio::test]
async fn refuses_a_certificate_that_is_unknown_or_for_another_name() {
    for (host, is_trusted) in [("localhost", false), ("127.0.0.1", true)] {
        let rig = Rig::new();
        let (port, certificate) = https_echo(&[]).await;
        if is_trusted {
            rig.link_registry.tls().trust(certificate);
        }
        let link = rig
            .link(external(Some(format!("https://{host}:{port}"))))
            .await;
        let reply = link.send(GET).await.message().await;
        assert_eq!(reply.status(), 502);
        assert!(reply.text().contains("certificate"), "{}", reply.text());
    }
}

#[tokio::test]
async fn a_bare_close_ends_a_reply_unless_more_was_promised() {
    let (rig, server) = (Rig::new(), Server::new().await);
    let (acceptor, certificate) = acceptor(&[]);
    rig.link_registry.tls().trust(certificate);
    let url = format!("https://localhost:{}", server.address().port());
    let link = rig.link(external(Some(url))).await;
    for (header, is_complete) in [("", true), ("content-length: 9\r\n", false)] {
        let mut caller = link.send("GET / HTTP/1.0\r\n\r\n").await;
        let mut service = acceptor.accept(server.accept().await.0).await.unwrap();
        service.read_u8().await.unwrap();
        let reply = format!("HTTP/1.1 200 OK\r\n{header}\r\nbody");
        service.write_all(reply.as_bytes()).await.unwrap();
        service.get_mut().0.shutdown().await.unwrap();
        assert_eq!(caller.rest().await.is_ok(), is_complete);
    }
}
