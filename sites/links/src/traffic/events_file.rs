//! `observability/events.ndjson`: one line of JSON for each entry.

use std::io;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::entry::{Layers, RecordedEvent, unix_nanos};
use crate::rolling::Appender;

pub(super) const SCHEMA: &str = "amber.trace.event";
pub(super) const VERSION: u32 = 1;
const LARGEST_FILE: u64 = 32 << 20;

pub(super) fn path(run_root: &Path) -> PathBuf {
    run_root.join("observability/events.ndjson")
}

#[derive(Serialize)]
struct EventLine<'a> {
    schema: &'static str,
    version: u32,
    observed_at_unix_nano: u64,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    severity: Option<&'static str>,
    trace_id: String,
    attributes: &'a Layers,
}

pub(super) fn open(run_root: &Path) -> io::Result<Appender> {
    Appender::open(&path(run_root), LARGEST_FILE)
}

pub(super) fn append(file: &mut Appender, entry: &RecordedEvent) -> io::Result<()> {
    file.append(&EventLine {
        schema: SCHEMA,
        version: VERSION,
        observed_at_unix_nano: unix_nanos(entry.at),
        message: &entry.message,
        severity: entry.is_warning.then_some("warn"),
        trace_id: format!("{:032x}", entry.trace.map_or(0, |trace| trace.id)),
        attributes: &entry.attributes,
    })
}
