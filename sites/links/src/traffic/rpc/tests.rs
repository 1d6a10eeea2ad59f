use serde_json::json;

use super::*;

fn read(kind: &str, mut message: Value, request: Option<&Rpc>) -> Rpc {
    message["jsonrpc"] = "2.0".into();
    Rpc::read(&message.to_string(), kind, request, &Secrets::default()).unwrap()
}

fn attribute(rpc: &Rpc, key: &str) -> Value {
    rpc.attributes
        .get(&format!("amber_{key}"))
        .cloned()
        .unwrap_or_default()
}

#[test]
fn a_tool_result_is_told_in_its_requests_terms() {
    let call = json!({"id": 4, "method": "tools/call", "params": {"name": "search"}});
    let call = read("http", call, None);
    assert_eq!(call.line(), "call tool search (id=4)");
    assert_eq!(attribute(&call, "protocol"), "mcp");
    assert_eq!(attribute(&call, "request_key"), "rpc:4");

    let result = read(
        "http",
        json!({"id": 4, "result": {"isError": false}}),
        Some(&call),
    );
    assert_eq!(result.line(), "call tool search result (id=4)");
    assert_eq!(attribute(&result, "rpc_method"), "tools/call");
    assert_eq!(attribute(&result, "mcp_tool_name"), "search");
    assert!(!result.has_failed);

    let failed = read(
        "http",
        json!({"id": 4, "result": {"isError": true}}),
        Some(&call),
    );
    assert_eq!(failed.line(), "call tool search error (id=4)");
    assert_eq!(attribute(&failed, "application_error"), true);
}

#[test]
fn a_notification_inside_a_reply_keeps_its_own_method() {
    let call = read("mcp", json!({"id": 1, "method": "tools/list"}), None);
    let params = json!({"progress": 1.0, "total": 3, "message": "reading", "progressToken": 7});
    let progress = json!({"method": "notifications/progress", "params": params});
    let progress = read("mcp", progress, Some(&call));
    assert_eq!(progress.line(), "progress 1/3: reading");
    assert_eq!(attribute(&progress, "rpc_kind"), "notification");
    assert_eq!(attribute(&progress, "mcp_progress_token"), "7");
}

#[test]
fn tasks_read_alike_in_both_versions_of_a2a() {
    let message = json!({"messageId": "m", "contextId": "c"});
    let send = json!({"id": 1, "method": "message/send", "params": {"message": message}});
    let send = read("http", send, None);
    assert_eq!(send.line(), "send message (message=m, context=c)");
    assert_eq!(attribute(&send, "rpc_method"), "SendMessage");
    assert_eq!(attribute(&send, "protocol"), "a2a");

    let line_of = |result| read("a2a", json!({"id": 1, "result": result}), Some(&send)).line();
    let old = json!({"id": "t", "status": {"state": "completed"}, "artifacts": [{}, {}]});
    assert_eq!(line_of(old), "task completed (task=t, artifacts=2)");
    let new = json!({"taskId": "t", "status": {"state": "TASK_STATE_INPUT_REQUIRED"}});
    assert_eq!(
        line_of(json!({"statusUpdate": new})),
        "task input required (task=t)"
    );

    let failed = json!({"task": {"id": "t", "status": {"state": "TASK_STATE_FAILED"}}});
    assert!(read("a2a", json!({"id": 1, "result": failed}), Some(&send)).has_failed);
}

#[test]
fn other_messages_are_plain_json_rpc_or_none() {
    let parse = |text| Rpc::read(text, "http", None, &Secrets::new(["pässword"]));
    let batch = parse(r#"[{"jsonrpc":"2.0","id":"a","method":"sum"},{"jsonrpc":"2.0"}]"#).unwrap();
    assert_eq!(batch.line(), "sum (id=a)");
    assert_eq!(attribute(&batch, "protocol"), "jsonrpc");

    let error = parse(r#"{"jsonrpc":"2.0","id":null,"error":{"message":"bad p\u00e4ssword"}}"#);
    assert_eq!(error.unwrap().line(), "error: bad ********");
    for text in [
        r#"{"jsonrpc":"1.0"}"#,
        r#""jsonrpc""#,
        r#"{"jsonrpc":"2.0""#,
        "[]",
    ] {
        assert!(parse(text).is_none(), "{text}");
    }
}
