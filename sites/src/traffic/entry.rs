//! One recorded event, as it is written to the file or sent over OTLP.

use std::collections::BTreeMap;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::Serialize;
use serde_json::Value;

use super::trace::Trace;

pub(super) struct Entry {
    pub at: SystemTime,
    pub message: String,
    pub is_warning: bool,
    /// Absent for a note of amber's own.
    pub trace: Option<Trace>,
    pub attributes: Attributes,
}

#[derive(Clone, Default, Serialize)]
pub(super) struct Attributes(pub BTreeMap<&'static str, Value>);

impl Attributes {
    /// `None` leaves the key out.
    pub fn set(&mut self, key: &'static str, value: impl Into<Value>) {
        let value = value.into();
        if !value.is_null() {
            self.0.insert(key, value);
        }
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.0.get(key)
    }

    pub fn extend(&mut self, other: &Self) {
        self.0
            .extend(other.0.iter().map(|(key, value)| (*key, value.clone())));
    }
}

pub(super) fn unix_nanos(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH)
        .map_or(0, |since| since.as_nanos() as u64)
}
