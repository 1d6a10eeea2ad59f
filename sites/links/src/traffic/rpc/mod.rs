//! Reads a JSON-RPC message in the terms of MCP or A2A.

mod a2a;
mod mcp;

use amber_plan::Secrets;
use serde_json::Value;

use super::entry::Attributes;

/// Longer values are cut, since a summary is one line.
const LONGEST_VALUE: usize = 200;

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    Mcp,
    A2a,
    Plain,
}

pub(super) struct Rpc {
    protocol: Protocol,
    id: Option<String>,
    method: Option<String>,
    /// What was asked, such as "call tool search"; a reply has its request's.
    subject: Option<String>,
    /// What a reply says, such as "task completed".
    pub outcome: Option<String>,
    /// Ids and counts, for the end of a line.
    details: Vec<String>,
    pub has_failed: bool,
    pub attributes: Attributes,
}

/// A message's fields as short, masked text.
struct Fields<'a> {
    message: &'a Value,
    secrets: &'a Secrets,
}

impl Fields<'_> {
    fn text(&self, pointer: &str) -> Option<String> {
        let text = match self.message.pointer(pointer)? {
            Value::String(text) => text,
            Value::Number(number) => &number.to_string(),
            _ => return None,
        };
        // Escapes in the body may have hidden a secret until now.
        Some(
            self.secrets
                .mask(text)
                .chars()
                .take(LONGEST_VALUE)
                .collect(),
        )
    }

    fn first_text(&self, pointers: &[&str]) -> Option<String> {
        pointers.iter().find_map(|pointer| self.text(pointer))
    }

    fn get(&self, pointer: &str) -> Option<&Value> {
        self.message
            .pointer(pointer)
            .filter(|value| !value.is_null())
    }

    fn within(&self, pointer: &str) -> Option<Fields<'_>> {
        let (message, secrets) = (self.get(pointer)?, self.secrets);
        message.is_object().then_some(Fields { message, secrets })
    }
}

impl Rpc {
    /// `None` unless the text is JSON-RPC. A batch is described by its first message.
    pub fn read(text: &str, kind: &str, request: Option<&Self>, secrets: &Secrets) -> Option<Self> {
        memchr::memmem::find(text.as_bytes(), br#""jsonrpc""#)?;
        let json: Value = serde_json::from_str(text).ok()?;
        let message = json.get(0).unwrap_or(&json);
        let fields = (message["jsonrpc"] == "2.0").then_some(Fields { message, secrets })?;
        let own_method = fields.text("/method").map(a2a::current_name);
        let is_reply = own_method.is_none();
        let request = request.filter(|_| is_reply);
        let method = own_method.or_else(|| request?.method.clone());
        let mut rpc = Self {
            protocol: protocol(kind, method.as_deref().unwrap_or("")),
            id: fields.text("/id"),
            subject: request.map_or_else(|| method.clone(), |request| request.subject.clone()),
            outcome: is_reply.then(|| "result".to_owned()),
            details: Vec::new(),
            has_failed: false,
            attributes: Attributes::default(),
            method,
        };
        match rpc.protocol {
            Protocol::Mcp => mcp::describe(&mut rpc, &fields, request),
            Protocol::A2a => a2a::describe(&mut rpc, &fields),
            Protocol::Plain => {}
        }
        rpc.describe_envelope(&fields);
        Some(rpc)
    }

    fn describe_envelope(&mut self, fields: &Fields<'_>) {
        let kind = match (self.is_reply(), &self.id) {
            (false, Some(_)) => "request",
            (false, None) => "notification",
            (true, _) if fields.get("/error").is_some() => "error",
            (true, _) => "result",
        };
        if kind == "error" {
            let why = fields.first_text(&["/error/message", "/error/code"]);
            self.outcome = Some(why.map_or("error".to_owned(), |why| format!("error: {why}")));
            self.has_failed = true;
        }
        let protocol = match self.protocol {
            Protocol::Mcp => "mcp",
            Protocol::A2a => "a2a",
            Protocol::Plain => "jsonrpc",
        };
        let attributes = &mut self.attributes;
        attributes.set("amber_protocol", protocol);
        attributes.set("amber_rpc_kind", kind);
        attributes.set("amber_rpc_method", self.method.clone());
        attributes.set("amber_rpc_id", self.id.clone());
        attributes.set(
            "amber_request_key",
            self.id.as_ref().map(|id| format!("rpc:{id}")),
        );
        attributes.set("amber_application_error", self.has_failed.then_some(true));
    }

    fn is_reply(&self) -> bool {
        self.outcome.is_some()
    }

    /// The message in a few words.
    pub fn summary(&self) -> String {
        // An A2A outcome names its task, and needs no reminder of the request.
        let stands_alone = self.protocol == Protocol::A2a && !self.details.is_empty();
        match (&self.subject, &self.outcome) {
            (Some(subject), Some(outcome)) if !stands_alone => format!("{subject} {outcome}"),
            (subject, outcome) => outcome
                .as_ref()
                .or(subject.as_ref())
                .cloned()
                .unwrap_or_default(),
        }
    }

    /// The summary, with the ids that tell this message from others like it.
    pub fn line(&self) -> String {
        match (self.details.join(", "), &self.id) {
            (details, _) if !details.is_empty() => format!("{} ({details})", self.summary()),
            (_, Some(id)) => format!("{} (id={id})", self.summary()),
            (_, None) => self.summary(),
        }
    }
}

fn protocol(link_kind: &str, method: &str) -> Protocol {
    match link_kind {
        "mcp" => Protocol::Mcp,
        "a2a" => Protocol::A2a,
        _ if mcp::has_method(method) => Protocol::Mcp,
        _ if a2a::action(method).is_some() => Protocol::A2a,
        _ => Protocol::Plain,
    }
}

#[cfg(test)]
mod tests;
