//! Builds OTLP requests from entries, exchanges and lines of output.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::SystemTime;

use opentelemetry_proto::tonic::common::v1::{AnyValue, InstrumentationScope, KeyValue, any_value};
use opentelemetry_proto::tonic::logs::v1::{
    LogRecord, LogsData, ResourceLogs, ScopeLogs, SeverityNumber,
};
use opentelemetry_proto::tonic::trace::v1::{
    ResourceSpans, ScopeSpans, Span, Status, TracesData, span, status,
};
use prost::Message;
use serde_json::Value;

use super::Signal;
use super::collector::Collector;
use crate::traffic::entry::{Attributes, RecordedEvent, unix_nanos};
use crate::traffic::record::CallRecord;

const TRAFFIC_SCOPE: &str = "amber.binding";
const OUTPUT_SCOPE: &str = "amber.program";
/// Keeps a request small, and with it what is lost when the queue is full.
const MOST_RECORDS: usize = 256;

pub(in crate::traffic) struct Batch {
    collector: Arc<Collector>,
    /// By moniker and scope.
    logs: BTreeMap<(String, &'static str), Vec<LogRecord>>,
    spans: BTreeMap<String, Vec<Span>>,
    records: usize,
}

impl Batch {
    pub(super) fn new(collector: Arc<Collector>) -> Self {
        Self {
            collector,
            logs: BTreeMap::new(),
            spans: BTreeMap::new(),
            records: 0,
        }
    }

    pub fn add_entry(&mut self, moniker: &str, entry: RecordedEvent) {
        let severity = if entry.is_warning {
            SeverityNumber::Warn
        } else {
            SeverityNumber::Info
        };
        let record = LogRecord {
            severity_number: severity.into(),
            trace_id: entry
                .trace
                .map_or(Vec::new(), |t| t.id.to_be_bytes().into()),
            span_id: entry
                .trace
                .map_or(Vec::new(), |t| t.span.to_be_bytes().into()),
            attributes: key_values(entry.attributes.merged()),
            ..log_record(entry.at, entry.message)
        };
        self.add_log(moniker, TRAFFIC_SCOPE, record);
    }

    pub(super) fn add_output(&mut self, moniker: &str, at: SystemTime, line: String) {
        self.add_log(moniker, OUTPUT_SCOPE, log_record(at, line));
    }

    pub(super) fn has_room_for_output(&self) -> bool {
        self.collector.has_room(Signal::Logs)
    }

    pub fn add_span(&mut self, record: &CallRecord) {
        let (exchange, trace) = (&record.exchange, record.trace);
        let mut attributes = record.attributes.clone().merged();
        if let Some(rpc) = &record.request_rpc {
            attributes.extend(&rpc.attributes);
        }
        attributes.set(
            "amber_application_error",
            exchange.application_error.then_some(true),
        );
        let subject = attributes.get("amber_http_subject").and_then(Value::as_str);
        let span = Span {
            trace_id: trace.id.to_be_bytes().into(),
            span_id: trace.span.to_be_bytes().into(),
            parent_span_id: trace
                .parent
                .map_or(Vec::new(), |id| id.to_be_bytes().into()),
            name: format!("{} {}", exchange.edge, subject.unwrap_or("")),
            kind: span::SpanKind::Client.into(),
            start_time_unix_nano: unix_nanos(exchange.started),
            end_time_unix_nano: unix_nanos(
                exchange.started + exchange.duration.unwrap_or_default(),
            ),
            status: record.has_failed().then(|| Status {
                message: exchange
                    .error
                    .clone()
                    .or(exchange.outcome.clone())
                    .unwrap_or_default(),
                code: status::StatusCode::Error.into(),
            }),
            attributes: key_values(attributes),
            ..Span::default()
        };
        self.spans
            .entry(record.meter.edge.reporter().to_owned())
            .or_default()
            .push(span);
    }

    fn add_log(&mut self, moniker: &str, scope: &'static str, record: LogRecord) {
        self.logs
            .entry((moniker.to_owned(), scope))
            .or_default()
            .push(record);
        self.records += 1;
        if self.records == MOST_RECORDS {
            self.submit();
        }
    }

    /// Queues all that was added. `LogsData` and `TracesData` have the same encoding as the export
    /// requests.
    pub fn submit(&mut self) {
        self.records = 0;
        let resource = |moniker: &str| Some(self.collector.resource(moniker));
        let logs = std::mem::take(&mut self.logs).into_iter();
        let logs = logs.map(|((moniker, name), log_records)| ResourceLogs {
            resource: resource(&moniker),
            scope_logs: vec![ScopeLogs {
                scope: scope(name),
                log_records,
                ..ScopeLogs::default()
            }],
            ..ResourceLogs::default()
        });
        let logs = LogsData {
            resource_logs: logs.collect(),
        };
        self.collector.queue(Signal::Logs, &logs.encode_to_vec());

        let spans = std::mem::take(&mut self.spans).into_iter();
        let spans = spans.map(|(moniker, spans)| ResourceSpans {
            resource: resource(&moniker),
            scope_spans: vec![ScopeSpans {
                scope: scope(TRAFFIC_SCOPE),
                spans,
                ..ScopeSpans::default()
            }],
            ..ResourceSpans::default()
        });
        let spans = TracesData {
            resource_spans: spans.collect(),
        };
        self.collector.queue(Signal::Traces, &spans.encode_to_vec());
    }
}

fn scope(name: &str) -> Option<InstrumentationScope> {
    Some(InstrumentationScope {
        name: name.to_owned(),
        ..InstrumentationScope::default()
    })
}

fn log_record(at: SystemTime, body: String) -> LogRecord {
    LogRecord {
        time_unix_nano: unix_nanos(at),
        observed_time_unix_nano: unix_nanos(at),
        body: Some(any(body.into())),
        ..LogRecord::default()
    }
}

fn key_values(attributes: Attributes) -> Vec<KeyValue> {
    attributes
        .0
        .into_iter()
        .map(|(key, value)| key_value(key, value))
        .collect()
}

pub(super) fn key_value(key: &str, value: Value) -> KeyValue {
    KeyValue {
        key: key.to_owned(),
        value: Some(any(value)),
        ..KeyValue::default()
    }
}

fn any(value: Value) -> AnyValue {
    use any_value::Value::{BoolValue, DoubleValue, IntValue, StringValue};
    let value = match value {
        Value::String(text) => Some(StringValue(text)),
        Value::Bool(flag) => Some(BoolValue(flag)),
        number => number
            .as_i64()
            .map(IntValue)
            .or(number.as_f64().map(DoubleValue)),
    };
    AnyValue { value }
}
