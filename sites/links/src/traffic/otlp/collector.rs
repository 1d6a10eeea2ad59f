//! The connection to the collector, and the queue for it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use amber_control::lock;
use hyper::StatusCode;
use opentelemetry_proto::tonic::resource::v1::Resource;
use tokio::sync::Notify;
use url::Url;

use super::batch::key_value;
use super::{PROTOBUF, Refusal, Signal};
use crate::traffic::warnings::Warnings;
use crate::{External, Tls};

const GATHER_FOR: Duration = Duration::from_millis(200);
const TIMEOUT: Duration = Duration::from_secs(10);
/// For each signal. More than this is dropped.
const MOST_QUEUED_BYTES: usize = 8 << 20;

pub(super) struct Collector {
    run_id: String,
    /// Without the path and query, which may hold a key.
    name: String,
    service: External,
    /// Encoded requests, which in protobuf merge by being joined.
    queued: Mutex<BTreeMap<Signal, Vec<u8>>>,
    has_work: Notify,
    sending: tokio::sync::Mutex<()>,
    warnings: Warnings,
}

impl Collector {
    pub fn new(run_id: &str, url: Url, warnings: Warnings) -> Self {
        Self {
            run_id: run_id.to_owned(),
            name: format!(
                "the OTLP collector at {}",
                url.origin().ascii_serialization()
            ),
            service: External::new(url, Tls::default()),
            queued: Mutex::default(),
            has_work: Notify::new(),
            sending: tokio::sync::Mutex::default(),
            warnings,
        }
    }

    pub fn resource(&self, moniker: &str) -> Resource {
        let dotted = moniker.trim_end_matches('/').replace('/', ".");
        let attributes = [
            ("service.name", format!("amber.{}{dotted}", self.run_id)),
            ("amber.component.moniker", moniker.to_owned()),
            ("amber.scenario.run_id", self.run_id.clone()),
        ];
        Resource {
            attributes: attributes
                .map(|(key, value)| key_value(key, value.into()))
                .into(),
            ..Resource::default()
        }
    }

    /// Also warns the user if the queue is full.
    pub fn has_room(&self, signal: Signal) -> bool {
        let has_room = lock(&self.queued).get(&signal).map_or(0, Vec::len) < MOST_QUEUED_BYTES;
        if !has_room {
            let name = &self.name;
            self.warnings.once(format!(
                "{name} cannot keep up, so some telemetry is dropped"
            ));
        }
        has_room
    }

    pub fn queue(&self, signal: Signal, request: &[u8]) {
        if !request.is_empty() && self.has_room(signal) {
            lock(&self.queued)
                .entry(signal)
                .or_default()
                .extend_from_slice(request);
            self.has_work.notify_one();
        }
    }

    pub async fn keep_sending(self: Arc<Self>) {
        loop {
            self.has_work.notified().await;
            tokio::time::sleep(GATHER_FOR).await;
            self.send_queued().await;
        }
    }

    pub async fn send_queued(&self) {
        let _sending = self.sending.lock().await;
        let queued = std::mem::take(&mut *lock(&self.queued));
        for (signal, request) in queued {
            if let Err(Refusal(_, why)) = self.post(signal, request).await {
                self.warnings
                    .once(format!("{why}; telemetry is dropped while that lasts"));
            }
        }
    }

    pub async fn post(&self, signal: Signal, request: Vec<u8>) -> Result<(), Refusal> {
        let posted = self.service.post(signal.path(), PROTOBUF, request.into());
        let (status, predicate) = match tokio::time::timeout(TIMEOUT, posted).await {
            Ok(Ok(status)) if status.is_success() => return Ok(()),
            Ok(Ok(status)) => (status, format!("answers {status} at {}", signal.path())),
            Ok(Err(predicate)) => (StatusCode::BAD_GATEWAY, predicate),
            Err(_) => (StatusCode::GATEWAY_TIMEOUT, "does not answer".to_owned()),
        };
        Err(Refusal(status, format!("{} {predicate}", self.name)))
    }
}
