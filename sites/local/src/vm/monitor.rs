//! The conversation with QEMU over QMP, on a Unix socket that no guest can reach.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use amber_supervisor::site::SiteError;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use tokio::sync::{mpsc, oneshot, watch};
use tokio::time::timeout;
use tokio_util::task::AbortOnDropHandle;

const LONGEST_MESSAGE: u64 = 1 << 20;
const TIMEOUT: Duration = Duration::from_secs(30);

/// Why the guest runs no more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Halt {
    /// The accelerator met something it cannot do. QEMU itself stays alive.
    Broken,
    Reset,
    /// The guest has powered off, or QEMU has ended.
    Ended,
}

type Answered = oneshot::Sender<Result<Value, SiteError>>;

pub(super) struct Monitor {
    calls: mpsc::UnboundedSender<(Value, Answered)>,
    halt: watch::Receiver<Option<Halt>>,
    _conversation: AbortOnDropHandle<io::Result<()>>,
}

impl Monitor {
    /// Returns once QEMU has opened all its files and ports.
    pub async fn greet(socket: UnixStream) -> Result<Self, SiteError> {
        let (calls, queue) = mpsc::unbounded_channel();
        let (halted, halt) = watch::channel(None);
        let conversation = tokio::spawn(exchange_messages(socket, queue, halted));
        let monitor = Self {
            calls,
            halt,
            _conversation: AbortOnDropHandle::new(conversation),
        };
        monitor.execute("qmp_capabilities").await?;
        Ok(monitor)
    }

    pub async fn execute(&self, command: &str) -> Result<(), SiteError> {
        self.call(json!({ "execute": command })).await.map(drop)
    }

    /// The table of the guest's connections, as text.
    pub async fn connections(&self) -> Result<String, SiteError> {
        let arguments = json!({ "command-line": "info usernet" });
        let request = json!({ "execute": "human-monitor-command", "arguments": arguments });
        let table = self.call(request).await?;
        Ok(table.as_str().unwrap_or_default().to_owned())
    }

    /// Cancel safe.
    pub async fn halted(&self) -> Halt {
        let mut halt = self.halt.clone();
        let reported = halt.wait_for(Option::is_some).await;
        reported.ok().and_then(|halt| *halt).unwrap_or(Halt::Ended)
    }

    async fn call(&self, request: Value) -> Result<Value, SiteError> {
        let (answered, answer) = oneshot::channel();
        // If the conversation is over, the answer is dropped with the call.
        let _ = self.calls.send((request, answered));
        match timeout(TIMEOUT, answer).await {
            Ok(Ok(answer)) => answer,
            Ok(Err(_)) => Err("QEMU has ended".into()),
            Err(_) => Err("QEMU does not answer".into()),
        }
    }
}

async fn exchange_messages(
    mut socket: UnixStream,
    mut queue: mpsc::UnboundedReceiver<(Value, Answered)>,
    halted: watch::Sender<Option<Halt>>,
) -> io::Result<()> {
    let (reader, mut writer) = socket.split();
    let mut reader = BufReader::new(reader).take(LONGEST_MESSAGE);
    let (mut line, mut is_greeted) = (Vec::new(), false);
    // Answers come in the order of the requests. Nobody waits for those asked in here.
    let mut callers: VecDeque<Option<Answered>> = VecDeque::new();
    loop {
        let (request, caller) = tokio::select! {
            Some((request, answered)) = queue.recv(), if is_greeted => (request, Some(answered)),
            read = reader.read_until(b'\n', &mut line) => {
                read?;
                // This also fails on the empty line at the end, and on one that was cut short.
                let message: Value = serde_json::from_slice(&std::mem::take(&mut line))?;
                reader.set_limit(LONGEST_MESSAGE);
                is_greeted = true;
                if let Some(halt) = halt_in(&message) {
                    halted.send_replace(Some(halt));
                }
                if let Some(answer) = answer_in(&message)
                    && let Some(Some(caller)) = callers.pop_front()
                {
                    let _ = caller.send(answer);
                }
                if message["event"] != "STOP" {
                    continue;
                }
                (json!({ "execute": "query-status" }), None)
            }
        };
        callers.push_back(caller);
        // If QEMU has just ended, its last events are still there to be read.
        let _ = writer.write_all(format!("{request}\n").as_bytes()).await;
    }
}

fn answer_in(message: &Value) -> Option<Result<Value, SiteError>> {
    let refusal = message["error"]["desc"].as_str().map(|d| Err(d.into()));
    message.get("return").cloned().map(Ok).or(refusal)
}

fn halt_in(message: &Value) -> Option<Halt> {
    if message["return"]["status"] == "internal-error" {
        return Some(Halt::Broken);
    }
    let is_reset = message["data"]["reason"] == "guest-reset";
    (message["event"] == "SHUTDOWN").then_some(if is_reset { Halt::Reset } else { Halt::Ended })
}
