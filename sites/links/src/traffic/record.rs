//! Turns the events of one call into an exchange for the screen and entries for the record.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use amber_control::{Body, Exchange, Message, StreamEvent};
use amber_plan::Secrets;
use hyper::StatusCode;

use super::capture::{Capture, Head, masked_text};
use super::entry::{Attributes, Layers, RecordedEvent};
use super::intake::{Ending, RequestStart, Share};
use super::rpc::Rpc;
use super::sse::{Splitter, Sse};
use super::tap::Meter;
use super::trace::Trace;

/// Of a stream, an exchange keeps the latest events within both limits.
const SHOWN_EVENTS: usize = 100;
const SHOWN_EVENT_BYTES: usize = 64 << 10;

pub(super) struct CallRecord {
    pub exchange: Exchange,
    pub meter: Arc<Meter>,
    pub trace: Trace,
    /// What all its entries have in common.
    pub attributes: Layers,
    pub request_rpc: Option<Rpc>,
    /// Entries that the worker has not yet written.
    pub entries: Vec<RecordedEvent>,
    has_request_body: bool,
    stream: Option<EventStream>,
    /// Counts the copies in `exchange` against the recorder's memory limit.
    memory: Vec<Share>,
}

struct EventStream {
    splitter: Splitter,
    /// How much of the body has been split or reported as missed.
    position: u64,
    memory: Share,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Request,
    Response,
}

impl CallRecord {
    pub fn open(id: u64, at: SystemTime, start: RequestStart, secrets: &Secrets) -> Self {
        let RequestStart {
            meter,
            trace,
            method,
            target,
            head,
            has_body,
        } = start;
        let method = secrets.mask(method.as_str()).into_owned();
        let path = secrets.mask(target.path());
        let subject = format!("{method} {path}");
        let edge = &meter.edge;
        let exchange = Exchange {
            id,
            edge: edge.name.clone(),
            edge_kind: edge.kind,
            caller: edge.source.party.clone(),
            provider: edge.destination.party.clone(),
            trace_id: format!("{:032x}", trace.id),
            started: at,
            duration: None,
            method,
            path: secrets.mask(&target.to_string()).into_owned(),
            status: None,
            summary: subject.clone(),
            outcome: None,
            error: None,
            application_error: false,
            request: Message::default(),
            response: None,
            stream: Vec::new(),
        };
        let mut attributes = Attributes::default();
        attributes.set("amber_exchange_id", id);
        attributes.set("amber_trace_id", exchange.trace_id.as_str());
        attributes.set("amber_transport", "http");
        attributes.set("amber_http_subject", subject.as_str());
        attributes.set("http.request.method", exchange.method.as_str());
        attributes.set("url.path", path);
        let attributes = Layers {
            edge: meter.attributes.clone(),
            call: Arc::new(attributes),
            own: Attributes::default(),
        };
        let mut record = Self {
            exchange,
            meter,
            trace,
            attributes,
            request_rpc: None,
            entries: Vec::new(),
            has_request_body: false,
            stream: None,
            memory: Vec::new(),
        };
        record.exchange.request = record.head(at, Side::Request, subject, head, secrets);
        if !has_body {
            record.no_request_body(at);
        }
        record
    }

    pub fn request_body(&mut self, at: SystemTime, capture: Capture, secrets: &Secrets) {
        let body = capture.masked(secrets);
        self.request_rpc = self.read_rpc(body.text.as_deref(), secrets);
        self.memory.push(capture.share);
        self.exchange.request.body = body;
        let mut attributes = body_attributes(&self.exchange.request);
        let mut line = self.exchange.summary.clone();
        if let Some(rpc) = &self.request_rpc {
            attributes.extend(&rpc.attributes);
            self.exchange.summary = rpc.summary();
            line = rpc.line();
        }
        self.has_request_body = true;
        self.note(at, Side::Request, "body", line, attributes);
    }

    fn no_request_body(&mut self, at: SystemTime) {
        self.has_request_body = true;
        let attributes = body_attributes(&self.exchange.request);
        self.note(
            at,
            Side::Request,
            "body",
            self.exchange.summary.clone(),
            attributes,
        );
    }

    pub fn response(&mut self, at: SystemTime, status: StatusCode, head: Head, secrets: &Secrets) {
        self.set_status(status);
        if head.is_event_stream() {
            self.attributes.set_for_call("amber_transport", "sse");
            self.stream = Some(EventStream {
                splitter: Splitter::default(),
                position: 0,
                memory: head.share.another(),
            });
        }
        self.exchange.response =
            Some(self.head(at, Side::Response, status_line(status), head, secrets));
    }

    /// Takes the part of an event stream that starts at `offset`.
    pub fn stream(&mut self, at: SystemTime, offset: u64, chunk: &[u8], secrets: &Secrets) {
        self.skip_to(at, offset);
        let Some(stream) = &mut self.stream else {
            return;
        };
        stream.position += chunk.len() as u64;
        for event in stream.splitter.push(chunk) {
            self.stream_event(at, event, secrets);
        }
        self.set_response_size(offset + chunk.len() as u64);
        let held = self.shown_bytes();
        if let Some(stream) = &mut self.stream
            && !stream.memory.grow_to(held + stream.splitter.held_bytes())
        {
            stream.splitter.resynchronise();
            self.exchange.stream.clear();
        }
    }

    pub fn end(&mut self, at: SystemTime, capture: &Capture, ending: Ending, secrets: &Secrets) {
        self.exchange.duration = Some(at.duration_since(self.exchange.started).unwrap_or_default());
        if !self.has_request_body {
            self.no_request_body(at);
        }
        self.skip_to(at, capture.size);
        self.response_body(at, capture, secrets);
        self.exchange.error = match ending {
            Ending::Complete => None,
            // A caller ends a subscription by closing it, which is no failure.
            Ending::CallerLeft if self.stream.is_some() => None,
            Ending::CallerLeft => Some("the caller left before the reply was complete".to_owned()),
            Ending::Broken(why) => Some(secrets.mask(&why).into_owned()),
            Ending::Refused(status, why) => {
                self.set_status(status);
                Some(secrets.mask(&why).into_owned())
            }
        };
        if let Some(error) = self.exchange.error.clone() {
            self.note(at, Side::Response, "error", error, Attributes::default());
        }
    }

    pub fn has_failed(&self) -> bool {
        let exchange = &self.exchange;
        exchange.error.is_some() || exchange.application_error || exchange.status >= Some(500)
    }

    fn response_body(&mut self, at: SystemTime, capture: &Capture, secrets: &Secrets) {
        let Some(mut response) = self.exchange.response.take() else {
            return;
        };
        response.body = match self.stream {
            Some(_) => Body {
                size: capture.size,
                text: Some(String::new()),
                truncated: false,
            },
            None => capture.masked(secrets),
        };
        let mut attributes = body_attributes(&response);
        let status = self
            .exchange
            .status
            .and_then(|code| StatusCode::from_u16(code).ok());
        let line = match self.read_rpc(response.body.text.as_deref(), secrets) {
            Some(rpc) => self.apply_outcome(&rpc, &mut attributes),
            None if self.stream.is_some() => "end of stream".to_owned(),
            None => status.map(status_line).unwrap_or_default(),
        };
        self.exchange.response = Some(response);
        self.note(at, Side::Response, "body", line, attributes);
    }

    fn stream_event(&mut self, at: SystemTime, event: Sse, secrets: &Secrets) {
        let text = |bytes: Option<Vec<u8>>, is_cut| masked_text(&bytes?, is_cut, secrets);
        let (name, data) = (
            text(event.event, false),
            text(event.data, event.is_truncated),
        );
        let mut attributes = Attributes::default();
        let (summary, line) = match self.read_rpc(data.as_deref(), secrets) {
            Some(rpc) => (rpc.summary(), self.apply_outcome(&rpc, &mut attributes)),
            None => {
                let summary = name
                    .as_ref()
                    .map_or("event".to_owned(), |n| format!("event {n}"));
                (summary.clone(), summary)
            }
        };
        attributes.set("amber_sse_event", name);
        attributes.set("amber_sse_id", text(event.id, false));
        attributes.set("amber_sse_data", data.clone());
        attributes.set("amber_sse_data_truncated", event.is_truncated);
        self.show(at, summary, data.unwrap_or_default());
        self.note(at, Side::Response, "stream_event", line, attributes);
    }

    fn skip_to(&mut self, at: SystemTime, offset: u64) {
        let Some(stream) = self.stream.as_mut().filter(|s| s.position < offset) else {
            return;
        };
        let missed = offset - std::mem::replace(&mut stream.position, offset);
        stream.splitter.resynchronise();
        let line = format!("{missed} bytes of events were not recorded, under load");
        self.show(at, line.clone(), String::new());
        self.note(
            at,
            Side::Response,
            "stream_event",
            line,
            Attributes::default(),
        );
    }

    fn show(&mut self, at: SystemTime, summary: String, data: String) {
        self.exchange.stream.push(StreamEvent { at, summary, data });
        while self.exchange.stream.len() > SHOWN_EVENTS || self.shown_bytes() > SHOWN_EVENT_BYTES {
            self.exchange.stream.remove(0);
        }
    }

    fn shown_bytes(&self) -> usize {
        self.exchange
            .stream
            .iter()
            .map(|event| event.data.len())
            .sum()
    }

    fn read_rpc(&self, text: Option<&str>, secrets: &Secrets) -> Option<Rpc> {
        let kind = &self.meter.edge.capability_kind;
        Rpc::read(text?, kind, self.request_rpc.as_ref(), secrets)
    }

    /// Sets the call's outcome from a message of the provider's, and returns the message's line.
    fn apply_outcome(&mut self, rpc: &Rpc, attributes: &mut Attributes) -> String {
        attributes.extend(&rpc.attributes);
        self.exchange.outcome = rpc.outcome.clone().or_else(|| Some(rpc.summary()));
        self.exchange.application_error |= rpc.has_failed;
        rpc.line()
    }

    fn set_status(&mut self, status: StatusCode) {
        self.exchange.status = Some(status.as_u16());
        self.attributes
            .set_for_call("http.response.status_code", status.as_u16());
    }

    fn set_response_size(&mut self, size: u64) {
        if let Some(response) = &mut self.exchange.response {
            response.body.size = size;
        }
    }

    fn head(
        &mut self,
        at: SystemTime,
        side: Side,
        line: String,
        head: Head,
        secrets: &Secrets,
    ) -> Message {
        let headers = head.masked(secrets);
        self.memory.push(head.share);
        let mut by_name = BTreeMap::<&str, Vec<&str>>::new();
        for (name, value) in &headers {
            by_name.entry(name).or_default().push(value);
        }
        let mut attributes = Attributes::default();
        attributes.set("amber_headers_json", serde_json::to_string(&by_name).ok());
        self.note(at, side, "headers", line, attributes);
        let body = Body {
            text: Some(String::new()),
            ..Body::default()
        };
        Message { headers, body }
    }

    fn note(&mut self, at: SystemTime, side: Side, step: &str, message: String, own: Attributes) {
        let mut attributes = self.attributes.clone();
        attributes.own = own;
        attributes.own.set("amber_exchange_step", step);
        let stage = match side {
            Side::Request => "sender_request",
            Side::Response => "receiver_response",
        };
        attributes.own.set("amber_lifecycle_stage", stage);
        self.entries.push(RecordedEvent {
            is_warning: side == Side::Response && self.has_failed(),
            trace: Some(self.trace),
            at,
            message,
            attributes,
        });
    }
}

fn body_attributes(Message { headers, body }: &Message) -> Attributes {
    let content_type = headers.iter().find(|(name, _)| name == "content-type");
    let mut attributes = Attributes::default();
    attributes.set(
        "amber_body_content_type",
        content_type.map(|(_, value)| value.as_str()),
    );
    attributes.set("amber_body_size_bytes", body.size);
    attributes.set(
        "amber_body_text",
        body.text.as_deref().filter(|text| !text.is_empty()),
    );
    attributes.set("amber_body_truncated", body.truncated);
    attributes.set("amber_body_omitted", body.text.is_none());
    attributes
}

fn status_line(status: StatusCode) -> String {
    let reason = status.canonical_reason().unwrap_or("");
    format!("{} {reason}", status.as_u16())
        .trim_end()
        .to_owned()
}
