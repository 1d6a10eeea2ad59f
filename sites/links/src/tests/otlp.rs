use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use amber_control::Event;
use amber_plan::{Plan, Secrets};
use opentelemetry_proto::tonic::collector::logs::v1::ExportLogsServiceRequest;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::tonic::common::v1::{AnyValue, KeyValue, any_value};
use opentelemetry_proto::tonic::resource::v1::Resource;
use opentelemetry_proto::tonic::trace::v1::{ResourceSpans, ScopeSpans, Span, status::StatusCode};
use prost::Message;

use super::rig::*;
use crate::traffic::Observability;

#[derive(Clone, Default)]
struct Collector(Arc<Mutex<Vec<Seen>>>);

impl Collector {
    async fn start() -> (Self, Rig) {
        let (collector, server) = (Self::default(), Server::new().await);
        let rig = exporting_to(server.address());
        let seen = collector.0.clone();
        tokio::spawn(async move {
            loop {
                let mut peer = server.accept().await;
                let request = peer.message().await;
                seen.lock().unwrap().push(request);
                peer.send(message("HTTP/1.1 200 OK\r\nconnection: close", ""))
                    .await;
            }
        });
        (collector, rig)
    }

    fn received<T: Message + Default>(&self, signal: &str) -> T {
        let mut all = T::default();
        for request in self.0.lock().unwrap().iter() {
            assert_eq!(
                request.header("content-type"),
                Some("application/x-protobuf")
            );
            if request.line == format!("POST /base/v1/{signal} HTTP/1.1") {
                all.merge(request.body.as_slice()).unwrap();
            }
        }
        all
    }
}

fn exporting_to(address: SocketAddr) -> Rig {
    let url = format!("http://{address}/base/").parse().unwrap();
    Rig::observed(Observability::Otlp(url), tempfile::tempdir().unwrap())
}

fn text(value: &Option<AnyValue>) -> &str {
    match &value.as_ref().unwrap().value {
        Some(any_value::Value::StringValue(text)) => text,
        other => panic!("{other:?} is not text"),
    }
}

fn attributes(resource: &Option<Resource>) -> Vec<String> {
    let attributes = resource.as_ref().unwrap().attributes.iter();
    attributes
        .map(|pair| format!("{}={}", pair.key, text(&pair.value)))
        .collect()
}

const OF_WEB: [&str; 3] = [
    "service.name=amber.run-1.web",
    "amber.component.moniker=/web",
    "amber.scenario.run_id=run-1",
];

#[tokio::test]
async fn an_exchange_is_a_span_with_log_records_and_no_local_file() {
    let (collector, mut rig) = Collector::start().await;
    let (link, server) = rig.pair("mcp").await;
    let traced = format!(
        "GET /a?b HTTP/1.1\r\ntraceparent: 00-{:032x}-{:016x}-01\r\n\r\n",
        7, 9
    );
    let failure = ok(r#"{"jsonrpc":"2.0","id":1,"error":{"message":"no"}}"#);
    let (request, _) = link.call(&server, &traced, &failure).await;
    rig.flushed().await;

    let traces: ExportTraceServiceRequest = collector.received("traces");
    assert_eq!(attributes(&traces.resource_spans[0].resource), OF_WEB);
    let span = &traces.resource_spans[0].scope_spans[0].spans[0];
    assert_eq!(span.name, "/web.api -> /api.main GET /a");
    assert_eq!(span.trace_id, 7u128.to_be_bytes());
    assert_eq!(span.parent_span_id, 9u64.to_be_bytes());
    let id = u64::from_be_bytes(span.span_id[..].try_into().unwrap());
    assert!(
        request
            .header("traceparent")
            .unwrap()
            .contains(&format!("-{id:016x}-"))
    );
    assert_eq!(span.status.as_ref().unwrap().code(), StatusCode::Error);

    let logs: ExportLogsServiceRequest = collector.received("logs");
    let records = logs
        .resource_logs
        .iter()
        .flat_map(|logs| &logs.scope_logs[0].log_records);
    assert!(records.clone().all(|record| record.span_id == span.span_id));
    let bodies: Vec<_> = records.map(|record| text(&record.body)).collect();
    assert_eq!(bodies, ["GET /a", "GET /a", "200 OK", "error: no (id=1)"]);
    assert_eq!(std::fs::read_dir(rig.root.path()).unwrap().count(), 0);
}

#[tokio::test]
async fn output_is_sent_line_by_line() {
    let (collector, mut rig) = Collector::start().await;
    for bytes in [&b"\x1b[31mone\x1b[0m\r\ncaf\xc3"[..], b"\xa9\nunfinished"] {
        let (moniker, at) = ("/web".to_owned(), SystemTime::now());
        rig.hub.publish(Event::Output {
            moniker,
            at,
            bytes: bytes.into(),
        });
    }
    rig.flushed().await;
    let logs: ExportLogsServiceRequest = collector.received("logs");
    assert_eq!(attributes(&logs.resource_logs[0].resource), OF_WEB);
    let scopes = logs.resource_logs.iter().flat_map(|logs| &logs.scope_logs);
    assert!(
        scopes
            .clone()
            .all(|logs| logs.scope.as_ref().unwrap().name == "amber.program")
    );
    let records = scopes.flat_map(|logs| &logs.log_records);
    assert_eq!(
        records.map(|r| text(&r.body)).collect::<Vec<_>>(),
        ["one", "café", "unfinished"]
    );
}

#[tokio::test]
async fn a_programs_own_telemetry_is_marked_masked_and_passed_on() {
    let (collector, rig) = Collector::start().await;
    rig.link_registry.update(&Plan {
        secrets: Secrets::new(["hunter2"]),
        ..Plan::default()
    });
    let server = Server::new().await;
    let address = server.address();
    let receiver = Served {
        link: rig.link_registry.serve_telemetry(server.0, "/web"),
        address,
    };
    let posing = KeyValue {
        key: "amber.component.moniker".to_owned(),
        ..KeyValue::default()
    };
    let spans = vec![Span {
        name: "log in as hunter2".to_owned(),
        ..Span::default()
    }];
    let resource_spans = vec![ResourceSpans {
        resource: Some(Resource {
            attributes: vec![posing],
            ..Resource::default()
        }),
        scope_spans: vec![ScopeSpans {
            spans,
            ..ScopeSpans::default()
        }],
        ..ResourceSpans::default()
    }];
    let own = ExportTraceServiceRequest { resource_spans }.encode_to_vec();
    for (path, media, body, status) in [
        ("traces", "x-protobuf", &own[..], 200),
        ("traces", "x-protobuf", b"\x0a\xff", 400),
        ("traces", "json", b"{}", 415),
        ("other", "x-protobuf", b"", 404),
    ] {
        let headers = format!(
            "content-type: application/{media}\r\ncontent-length: {}",
            body.len()
        );
        let head = format!("POST /v1/{path} HTTP/1.1\r\n{headers}\r\n\r\n");
        let reply = receiver
            .send([head.as_bytes(), body].concat())
            .await
            .message()
            .await;
        assert_eq!(reply.status(), status, "{}", reply.text());
    }
    let traces: ExportTraceServiceRequest = collector.received("traces");
    let [group] = &traces.resource_spans[..] else {
        panic!("{traces:?}")
    };
    assert_eq!(attributes(&group.resource), OF_WEB);
    assert_eq!(group.scope_spans[0].spans[0].name, "log in as *******");
}

#[tokio::test]
async fn a_missing_collector_gives_one_warning_and_fails_no_call() {
    let (_socket, closed) = closed_port();
    let mut rig = exporting_to(closed);
    let (link, server) = rig.pair("http").await;
    let mut events = Vec::new();
    for _ in 0..2 {
        assert_eq!(link.call(&server, GET, &ok("")).await.1.status(), 200);
        events.extend(rig.flushed().await);
    }
    let is_warning =
        |e: &&Event| matches!(e, Event::Notice(n) if n.text.contains("cannot be reached"));
    assert_eq!(events.iter().filter(is_warning).count(), 1);
}
