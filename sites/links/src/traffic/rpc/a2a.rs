use serde_json::Value;

use super::{Fields, Rpc};

/// Where A2A 1.0 puts what earlier versions have directly in the result.
const PAYLOADS: [&str; 5] = [
    "/result/task",
    "/result/statusUpdate",
    "/result/artifactUpdate",
    "/result/message",
    "/result",
];

pub(super) fn current_name(method: String) -> String {
    match method.as_str() {
        "message/send" => "SendMessage".to_owned(),
        "message/stream" => "SendStreamingMessage".to_owned(),
        _ => method,
    }
}

pub(super) fn action(method: &str) -> Option<&'static str> {
    Some(match method {
        "SendMessage" => "send message",
        "SendStreamingMessage" => "send streaming message",
        "GetTask" | "tasks/get" => "get task",
        "ListTasks" | "tasks/list" => "list tasks",
        "CancelTask" | "tasks/cancel" => "cancel task",
        "SubscribeToTask" | "tasks/resubscribe" => "subscribe to task",
        "GetExtendedAgentCard" => "get extended agent card",
        _ => return None,
    })
}

pub(super) fn describe(rpc: &mut Rpc, fields: &Fields<'_>) {
    if !rpc.is_reply() {
        describe_request(rpc, fields);
    } else if let Some(payload) = PAYLOADS.iter().find_map(|pointer| fields.within(pointer)) {
        describe_result(rpc, &payload);
    }
}

fn describe_request(rpc: &mut Rpc, fields: &Fields<'_>) {
    if let Some(action) = rpc.method.as_deref().and_then(action) {
        rpc.subject = Some(action.to_owned());
    }
    let task = fields.first_text(&["/params/message/taskId", "/params/id"]);
    let context = fields.first_text(&["/params/message/contextId", "/params/contextId"]);
    note(
        rpc,
        "amber_a2a_message_id",
        "message",
        fields.text("/params/message/messageId"),
    );
    note(rpc, "amber_a2a_context_id", "context", context);
    note(rpc, "amber_a2a_task_id", "task", task);
    let reference = fields.text("/params/message/referenceTaskIds/0");
    rpc.attributes.set("amber_a2a_reference_task_id", reference);
}

fn describe_result(rpc: &mut Rpc, payload: &Fields<'_>) {
    let raw_state = payload.text("/status/state");
    let message = payload.text("/messageId");
    let artifacts = match payload.get("/artifacts").and_then(Value::as_array) {
        Some(artifacts) => Some(artifacts.len()),
        None => payload.get("/artifact").map(|_| 1),
    };
    let task = match raw_state {
        Some(_) => payload.first_text(&["/taskId", "/id"]),
        None => payload.text("/taskId"),
    };
    if let Some(state) = raw_state.as_deref().map(state_in_words) {
        rpc.has_failed = matches!(state.as_str(), "failed" | "rejected");
        rpc.outcome = Some(format!("task {state}"));
    } else if artifacts.is_some() {
        rpc.outcome = Some("task artifact".to_owned());
    } else if message.is_some() {
        rpc.outcome = Some("reply message".to_owned());
    }
    note(rpc, "amber_a2a_message_id", "message", message);
    note(rpc, "amber_a2a_task_id", "task", task);
    rpc.details
        .extend(artifacts.map(|count| format!("artifacts={count}")));
    rpc.attributes.set("amber_a2a_artifact_count", artifacts);
    rpc.attributes
        .set("amber_a2a_context_id", payload.text("/contextId"));
    rpc.attributes.set("amber_a2a_task_state", raw_state);
}

/// Both `input-required` and `TASK_STATE_INPUT_REQUIRED` give "input required".
fn state_in_words(state: &str) -> String {
    state
        .trim_start_matches("TASK_STATE_")
        .to_lowercase()
        .replace(['_', '-'], " ")
}

fn note(rpc: &mut Rpc, key: &'static str, label: &str, id: Option<String>) {
    rpc.details
        .extend(id.iter().map(|id| format!("{label}={id}")));
    rpc.attributes.set(key, id);
}
