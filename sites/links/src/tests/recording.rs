use std::fs;

use amber_control::Event;
use amber_plan::{Plan, Secrets};
use serde_json::{Value, json};

use super::rig::*;
use crate::traffic::{Interactions, Observability};

const EVENTS: &str = "observability/events.ndjson";
const CALL: &str = r#"{"jsonrpc":"2.0","id":4,"method":"tools/call","params":{"name":"search"}}"#;
const PROGRESS: &str =
    r#"{"jsonrpc":"2.0","method":"notifications/progress","params":{"progress":1,"total":3}}"#;
const RESULT: &str = r#"{"jsonrpc":"2.0","id":4,"result":{"isError":true}}"#;

async fn recorded(rig: &mut Rig) -> String {
    rig.flushed().await;
    fs::read_to_string(rig.root.path().join(EVENTS)).unwrap()
}

async fn lines(rig: &mut Rig) -> Vec<String> {
    rig.flushed().await;
    let lines = Interactions::open(rig.root.path()).read().unwrap();
    lines.iter().map(|line| line[10..].to_owned()).collect()
}

#[tokio::test]
async fn a_streamed_tool_call_is_shown_as_it_happens_and_recorded_step_by_step() {
    let mut rig = Rig::new();
    let (link, server) = rig.pair("mcp").await;
    let _caller = link.send(post(CALL)).await;
    let mut provider = server.accept().await;
    let request = provider
        .answer(&(STREAM.to_owned() + &chunk(&format!("data: {PROGRESS}\n\n"))))
        .await;
    let under_way = rig.exchange(|exchange| !exchange.stream.is_empty()).await;
    assert_eq!(
        (under_way.summary.as_str(), under_way.duration),
        ("call tool search", None)
    );
    assert_eq!(under_way.stream[0].summary, "progress 1/3");

    provider
        .send(chunk(&format!("event: message\nid: 9\ndata: {RESULT}\n\n")) + &chunk(""))
        .await;
    let exchange = rig.finished().await;
    assert_eq!(
        (exchange.outcome.as_deref(), exchange.application_error),
        (Some("error"), true)
    );
    assert!(
        request
            .header("traceparent")
            .unwrap()
            .contains(&exchange.trace_id)
    );

    let text = recorded(&mut rig).await;
    let events: Vec<Value> = text
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let steps: Vec<_> = events
        .iter()
        .map(|e| &e["attributes"]["amber_exchange_step"])
        .collect();
    assert_eq!(
        steps,
        [
            "headers",
            "body",
            "headers",
            "stream_event",
            "stream_event",
            "body"
        ]
    );
    let result = &events[4];
    assert_eq!(
        (&result["schema"], &result["version"]),
        (&json!("amber.trace.event"), &json!(1))
    );
    assert_eq!(
        (&result["trace_id"], &result["severity"]),
        (&json!(exchange.trace_id), &json!("warn"))
    );
    let expected = json!({
        "amber_edge_kind": "binding", "amber_edge_ref": "/web.api -> /api.main",
        "amber_slot": "api", "amber_capability": "main", "amber_capability_kind": "mcp",
        "amber_source_component": "/web", "amber_destination_ref": "/api.main",
        "amber_transport": "sse", "amber_sse_event": "message", "amber_sse_id": "9",
        "amber_sse_data": RESULT, "amber_rpc_method": "tools/call", "amber_rpc_kind": "result",
        "amber_mcp_tool_name": "search", "amber_application_error": true,
        "http.request.method": "POST", "url.path": "/", "http.response.status_code": 200,
    });
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&result["attributes"][key], value, "{key}");
    }
    let expected = [
        "/web -> /api  call tool search (id=4)  [body]  @api->main",
        "/api -> /web  200 OK  [headers]",
        "/api -> /web  progress 1/3  [stream]",
        "/api -> /web  call tool search error (id=4)  [stream]",
        "/api -> /web  end of stream  [body]",
    ];
    assert_eq!(lines(&mut rig).await, expected);
}

#[tokio::test]
async fn lines_fold_repeats_and_carry_no_control_codes() {
    let mut rig = Rig::new();
    let link = rig.link(route("/api", "http")).await;
    let hostile = post(r#"{"jsonrpc":"2.0","method":"a\u001b[2J\nb"}"#);
    for request in [GET, GET, GET, &hostile] {
        link.send(request).await.message().await;
    }
    let expected = [
        "/web -> /api  GET /  [body]  @api->main  x3",
        "/api -> /web  /api is not running  [error]  x3",
        "/web -> /api  a [2J b  [body]  @api->main",
        "/api -> /web  /api is not running  [error]",
    ];
    assert_eq!(lines(&mut rig).await, expected);
}

#[tokio::test]
async fn secrets_reach_the_provider_and_nothing_else() {
    let mut rig = Rig::new();
    rig.link_registry.update(&Plan {
        secrets: Secrets::new(["hunter2"]),
        ..Plan::default()
    });
    // A secret that was replaced is still one.
    rig.link_registry.update(&Plan::default());
    let (link, server) = rig.pair("http").await;
    let head = "POST /hunter2?k=hunter2 HTTP/1.1\r\nauthorization: hunt\r\nx-other: a hunter2";
    let cut_at_the_limit = "hunter2".to_owned() + &" ".repeat((256 << 10) - 12) + "hunter2";
    let reply = [STREAM, &chunk("data: hun"), &chunk("ter2!\n\n"), &chunk("")].concat();
    let (request, _) = link
        .call(&server, &message(head, &cut_at_the_limit), &reply)
        .await;
    assert!(request.text() == cut_at_the_limit);

    let exchange = rig.finished().await;
    assert!(exchange.request.body.truncated);
    assert_eq!(exchange.stream[0].data, "********!");
    assert!(!format!("{exchange:?}").contains("hunt"));
    assert!(!recorded(&mut rig).await.contains("hunt"));
}

#[tokio::test]
async fn only_the_size_of_a_binary_body_is_kept() {
    let mut rig = Rig::new();
    let (link, server) = rig.pair("http").await;
    let _caller = link
        .send(b"PUT / HTTP/1.1\r\ncontent-length: 2\r\n\r\n\xff\xfe")
        .await;
    let picture = message("HTTP/1.1 200 OK\r\ncontent-type: image/svg+xml", "<svg/>");
    server.accept().await.answer(&picture).await;
    let exchange = rig.finished().await;
    let bodies = [&exchange.request, exchange.response.as_ref().unwrap()].map(|m| &m.body);
    assert_eq!(
        bodies.map(|body| (body.size, body.text.is_some())),
        [(2, false), (6, false)]
    );
}

#[tokio::test]
async fn under_overload_every_call_is_either_recorded_or_counted() {
    let mut rig = Rig::new();
    let link = rig.link(route("/api", "http")).await;
    rig.link_registry.provider("/api").pause();
    // Waiting calls with large heads use up the recorder's memory, however slow the machine.
    let request = format!(
        "GET / HTTP/1.1\r\n{}\r\n",
        format!("x: {}\r\n", "x".repeat(700)).repeat(90)
    );
    let mut callers = Vec::new();
    for _ in 0..380 {
        callers.push(link.send(&request).await);
    }
    rig.event(|event| matches!(event, Event::ExchangesDropped(1..)).then_some(()))
        .await;
    rig.link_registry.provider("/api").down();
    for caller in &mut callers {
        assert_eq!(caller.message().await.status(), 502);
    }
    rig.link_registry.recorder().flush().await;
    let mut follower = crate::rolling::Follower::open(&rig.root.path().join(EVENTS));
    let mut counted = 0;
    while let Some(event) = follower.next::<Value>().unwrap() {
        counted += event["attributes"]["amber_dropped_exchanges"]
            .as_u64()
            .unwrap_or(0);
        counted += u64::from(event["attributes"]["amber_exchange_step"] == "error");
    }
    assert_eq!(counted, 380);
}

#[tokio::test]
async fn rates_count_errors_and_end_when_calls_do() {
    let mut rig = Rig::new();
    let link = rig.link(route("/api", "http")).await;
    link.send(GET).await.message().await;
    let has_errors = |event| match event {
        Event::Rates(rates) => rates.into_iter().find(|rate| rate.errors_per_second > 0.0),
        _ => None,
    };
    let rate = rig.event(has_errors).await;
    assert_eq!(rate.edge, "/web.api -> /api.main");
    rig.event(|event| (event == Event::Rates(Vec::new())).then_some(()))
        .await;
    assert_eq!(rig.flushed().await, []);
}

#[tokio::test]
async fn off_records_nothing_and_leaves_trace_headers_alone() {
    let mut rig = Rig::observed(Observability::Off, tempfile::tempdir().unwrap());
    let (link, server) = rig.pair("http").await;
    let (request, _) = link
        .call(
            &server,
            "GET / HTTP/1.1\r\ntraceparent: odd\r\n\r\n",
            &ok(""),
        )
        .await;
    assert_eq!(request.header("traceparent"), Some("odd"));
    assert!(
        rig.flushed()
            .await
            .iter()
            .all(|event| matches!(event, Event::Rates(_)))
    );
    assert_eq!(fs::read_dir(rig.root.path()).unwrap().count(), 0);
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_full_disk_gives_one_warning_and_stops_only_the_file() {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir(root.path().join("observability")).unwrap();
    std::os::unix::fs::symlink("/dev/full", root.path().join(EVENTS)).unwrap();
    let mut rig = Rig::observed(Observability::Local, root);
    let (link, server) = rig.pair("http").await;
    let mut events = Vec::new();
    for _ in 0..3 {
        assert_eq!(link.call(&server, GET, &ok("")).await.1.status(), 200);
        events.extend(rig.flushed().await);
    }
    let is_warning = |e: &&Event| matches!(e, Event::Notice(n) if n.text.contains("No space left"));
    assert_eq!(events.iter().filter(is_warning).count(), 1);
    let is_finished = |e: &&Event| matches!(e, Event::Exchange(e) if e.duration.is_some());
    assert_eq!(events.iter().filter(is_finished).count(), 3);
}
