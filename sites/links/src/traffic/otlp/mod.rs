//! Sends exchanges, program output and programs' own telemetry to an OTLP/HTTP collector.

mod batch;
mod collector;
mod output;
mod relay;

use std::sync::Arc;
use std::time::Duration;

use amber_control::Hub;
use amber_plan::Secrets;
use hyper::StatusCode;
use tokio::sync::{mpsc, oneshot};
use tokio_util::task::AbortOnDropHandle;
use url::Url;

use super::warnings::Warnings;
pub(super) use batch::Batch;
use collector::Collector;

pub(crate) const PROTOBUF: &str = "application/x-protobuf";
const LONGEST_FLUSH: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Signal {
    Traces,
    Logs,
    Metrics,
}

impl Signal {
    pub fn at(path: &str) -> Option<Self> {
        [Self::Traces, Self::Logs, Self::Metrics]
            .into_iter()
            .find(|signal| signal.path() == path)
    }

    fn path(self) -> &'static str {
        match self {
            Self::Traces => "/v1/traces",
            Self::Logs => "/v1/logs",
            Self::Metrics => "/v1/metrics",
        }
    }
}

/// Why telemetry was not taken. Its status tells an exporter whether to try again.
pub struct Refusal(pub StatusCode, pub String);

impl Refusal {
    pub fn new(status: StatusCode, why: impl ToString) -> Self {
        Self(status, why.to_string())
    }
}

pub(super) struct Exporter {
    collector: Arc<Collector>,
    output_flushes: mpsc::UnboundedSender<oneshot::Sender<()>>,
    _tasks: [AbortOnDropHandle<()>; 2],
}

impl Exporter {
    pub fn start(run_id: &str, url: Url, hub: &Hub, warnings: Warnings) -> Self {
        let collector = Arc::new(Collector::new(run_id, url, warnings));
        let (output_flushes, flushes) = mpsc::unbounded_channel();
        let batch = Batch::new(collector.clone());
        let tasks = [
            tokio::spawn(collector.clone().keep_sending()),
            tokio::spawn(output::export(hub.subscribe(), batch, flushes)),
        ];
        Self {
            collector,
            output_flushes,
            _tasks: tasks.map(AbortOnDropHandle::new),
        }
    }

    pub fn batch(&self) -> Batch {
        Batch::new(self.collector.clone())
    }

    pub async fn flush(&self) {
        let (done, flushed) = oneshot::channel();
        let _ = self.output_flushes.send(done);
        let flush = async {
            let _ = flushed.await;
            self.collector.send_queued().await;
        };
        let _ = tokio::time::timeout(LONGEST_FLUSH, flush).await;
    }

    /// Not queued with amber's own data, so that a damaged request can spoil nothing else.
    pub async fn pass_on(
        &self,
        signal: Signal,
        moniker: &str,
        body: &[u8],
        secrets: &Secrets,
    ) -> Result<(), Refusal> {
        let stamped = relay::stamp(body, &self.collector.resource(moniker), secrets);
        let stamped = stamped.map_err(|error| Refusal::new(StatusCode::BAD_REQUEST, error))?;
        self.collector.post(signal, stamped).await
    }
}
