//! One recorded event, as it is written to the file or sent over OTLP.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::Serialize;
use serde_json::Value;

use super::trace::Trace;

pub(super) struct RecordedEvent {
    pub at: SystemTime,
    pub message: String,
    pub is_warning: bool,
    /// Absent for a note of amber's own.
    pub trace: Option<Trace>,
    pub attributes: Layers,
}

/// The attributes of a link, of a call on it, and of one event. No key is in two of them.
#[derive(Clone, Default, Serialize)]
pub(super) struct Layers {
    #[serde(flatten)]
    pub edge: Arc<Attributes>,
    #[serde(flatten)]
    pub call: Arc<Attributes>,
    #[serde(flatten)]
    pub own: Attributes,
}

impl Layers {
    pub fn set_for_call(&mut self, key: &'static str, value: impl Into<Value>) {
        Arc::make_mut(&mut self.call).set(key, value);
    }

    pub fn merged(self) -> Attributes {
        let mut all = self.own;
        all.extend(&self.edge);
        all.extend(&self.call);
        all
    }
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
