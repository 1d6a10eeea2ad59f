use serde_json::Value;

use super::{Fields, Rpc};

const FAMILIES: [&str; 10] = [
    "completion",
    "elicitation",
    "logging",
    "notifications",
    "prompts",
    "resources",
    "roots",
    "sampling",
    "tasks",
    "tools",
];
const TOOL: &str = "amber_mcp_tool_name";
const RESOURCE: &str = "amber_mcp_resource_uri";
const TEXTS: [(&str, &[&str]); 7] = [
    (RESOURCE, &["/params/uri", "/result/contents/0/uri"]),
    (
        "amber_mcp_task_id",
        &["/params/taskId", "/result/task/taskId", "/result/taskId"],
    ),
    ("amber_mcp_cursor", &["/params/cursor"]),
    ("amber_mcp_next_cursor", &["/result/nextCursor"]),
    (
        "amber_mcp_progress_token",
        &["/params/progressToken", "/params/_meta/progressToken"],
    ),
    ("amber_mcp_log_level", &["/params/level"]),
    ("amber_mcp_logger", &["/params/logger"]),
];

pub(super) fn has_method(method: &str) -> bool {
    let family = method.split_once('/').map(|(family, _)| family);
    matches!(method, "initialize" | "ping") || family.is_some_and(|f| FAMILIES.contains(&f))
}

pub(super) fn describe(rpc: &mut Rpc, fields: &Fields<'_>, request: Option<&Rpc>) {
    for key in [TOOL, RESOURCE] {
        rpc.attributes.set(
            key,
            request
                .and_then(|request| request.attributes.get(key))
                .cloned(),
        );
    }
    for (key, pointers) in TEXTS {
        rpc.attributes.set(key, fields.first_text(pointers));
    }
    if !rpc.is_reply() {
        rpc.subject = subject(rpc, fields).or(rpc.subject.take());
    } else if let Some(is_error) = fields.get("/result/isError").and_then(Value::as_bool) {
        rpc.attributes.set("amber_mcp_tool_is_error", is_error);
        if is_error {
            rpc.has_failed = true;
            rpc.outcome = Some("error".to_owned());
        }
    }
}

fn subject(rpc: &mut Rpc, fields: &Fields<'_>) -> Option<String> {
    let name = fields.text("/params/name");
    Some(match rpc.method.as_deref()? {
        "tools/list" => "list tools".to_owned(),
        "resources/list" => "list resources".to_owned(),
        "prompts/list" => "list prompts".to_owned(),
        "tools/call" => {
            rpc.attributes.set(TOOL, name.clone());
            format!("call tool {}", name?)
        }
        "prompts/get" => format!("get prompt {}", name?),
        "resources/read" => format!("read resource {}", fields.text("/params/uri")?),
        "notifications/message" => {
            let level = fields.text("/params/level")?;
            format!("log {level}{}", after(": ", fields.text("/params/data")))
        }
        "notifications/progress" => progress(rpc, fields)?,
        _ => return None,
    })
}

fn progress(rpc: &mut Rpc, fields: &Fields<'_>) -> Option<String> {
    let number = |pointer| fields.get(pointer).filter(|value| value.is_number());
    let (done, total) = (number("/params/progress")?, number("/params/total"));
    let message = fields.text("/params/message");
    rpc.attributes.set("amber_mcp_progress", done.clone());
    rpc.attributes
        .set("amber_mcp_progress_total", total.cloned());
    rpc.attributes
        .set("amber_mcp_progress_message", message.clone());
    // As floats, 1 and 1.0 both print as 1.
    let (done, total) = (done.as_f64()?, total.and_then(Value::as_f64));
    Some(format!(
        "progress {done}{}{}",
        after("/", total),
        after(": ", message)
    ))
}

fn after(separator: &str, value: Option<impl std::fmt::Display>) -> String {
    value.map_or_else(String::new, |value| format!("{separator}{value}"))
}
