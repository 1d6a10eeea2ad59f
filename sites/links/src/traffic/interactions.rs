//! Reads a run's recorded events back as lines for people.

use std::io;
use std::path::Path;

use serde::Deserialize;

use super::events_file::{self, SCHEMA, VERSION};
use crate::rolling::Follower;

const EVENTS_AT_ONCE: usize = 20_000;
/// A request and its reply repeat as a pair.
const FOLDED_WITHIN: usize = 2;

/// Follows `observability/events.ndjson` from its oldest kept event, across rotations.
pub struct Interactions {
    events: Follower,
    /// The longest name so far, to keep the columns straight.
    width: usize,
}

impl Interactions {
    /// The file need not exist yet.
    pub fn open(run_root: &Path) -> Self {
        Self {
            events: Follower::open(&events_file::path(run_root)),
            width: 0,
        }
    }

    /// The next lines, free of control codes and with repeats folded. Empty once caught up.
    /// Damaged lines are skipped.
    pub fn read(&mut self) -> io::Result<Vec<String>> {
        let mut rows = Vec::new();
        let mut events = 0;
        while (events < EVENTS_AT_ONCE || rows.is_empty())
            && let Some(event) = self.events.next()?
        {
            events += 1;
            if let Some(row) = Row::of(event) {
                fold(&mut rows, row);
            }
        }
        let names = rows
            .iter()
            .flat_map(|row| [&row.text.sender, &row.text.receiver]);
        self.width = names
            .map(|name| name.chars().count())
            .fold(self.width, usize::max);
        Ok(rows.iter().map(|row| row.render(self.width)).collect())
    }
}

#[derive(Deserialize)]
struct Event {
    schema: String,
    version: u32,
    message: String,
    trace_id: String,
    attributes: KnownAttributes,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct KnownAttributes {
    amber_edge_kind: String,
    amber_exchange_step: String,
    amber_lifecycle_stage: String,
    amber_transport: String,
    amber_http_subject: String,
    amber_slot: String,
    amber_capability: String,
    amber_source_component: Option<String>,
    amber_source_ref: String,
    amber_destination_component: Option<String>,
    amber_destination_ref: String,
}

struct Row {
    trace: String,
    text: Text,
    count: usize,
}

#[derive(PartialEq)]
struct Text {
    sender: String,
    receiver: String,
    rest: String,
    /// Not shown; it keeps equal replies to different requests apart.
    subject: String,
}

impl Row {
    fn of(event: Event) -> Option<Self> {
        let known = Some(event.attributes)
            .filter(|_| event.schema == SCHEMA && event.version == VERSION)?;
        let phase = match (
            known.amber_exchange_step.as_str(),
            known.amber_transport.as_str(),
        ) {
            // The body's event follows at once, and says more.
            ("headers", "http") => return None,
            ("stream_event", _) => "stream",
            ("", _) => "amber",
            (step, _) => step,
        };
        let mut rest = format!("{}  [{phase}]", event.message);
        let mut sender = known
            .amber_source_component
            .unwrap_or(known.amber_source_ref);
        let mut receiver = known
            .amber_destination_component
            .unwrap_or(known.amber_destination_ref);
        if known.amber_lifecycle_stage.ends_with("response") {
            std::mem::swap(&mut sender, &mut receiver);
        } else if known.amber_edge_kind == "binding" {
            rest += &format!("  @{}->{}", known.amber_slot, known.amber_capability);
        }
        let subject = known.amber_http_subject;
        Some(Self {
            trace: event.trace_id.chars().take(8).collect(),
            text: Text {
                sender,
                receiver,
                rest,
                subject,
            },
            count: 1,
        })
    }

    fn render(&self, width: usize) -> String {
        let Text {
            sender,
            receiver,
            rest,
            ..
        } = &self.text;
        let mut line = if sender.is_empty() {
            rest.clone()
        } else {
            format!(
                "{}  {sender:width$} -> {receiver:width$}  {rest}",
                self.trace
            )
        };
        if self.count > 1 {
            line += &format!("  x{}", self.count);
        }
        line.replace(char::is_control, " ")
    }
}

fn fold(rows: &mut Vec<Row>, row: Row) {
    let mut recent = rows.iter_mut().rev().take(FOLDED_WITHIN);
    match recent.find(|earlier| earlier.text == row.text) {
        Some(earlier) => earlier.count += 1,
        None => rows.push(row),
    }
}
