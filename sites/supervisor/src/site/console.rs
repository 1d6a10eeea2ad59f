//! How programs and sites are heard, always with secrets masked.

use std::collections::BTreeSet;
use std::future::ready;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use amber_control::{Event, Hub, Notice, ProgramCommand, Severity, lock};
use amber_plan::Secrets;
use bytes::Bytes;
use futures_util::StreamExt;
use tokio::io::AsyncRead;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::io::ReaderStream;

use super::{Foreground, Stream};

/// Output that may be the start of a secret waits this long for the rest.
const SECRET_WAIT: Duration = Duration::from_millis(50);
/// After that, this much of it is shown, since it is more likely the end of a prompt.
const HARMLESS_PREFIX: usize = 3;
/// After a chunk smaller than this, a short pause lets the next lines gather into one event.
const SMALL_CHUNK: usize = 8 << 10;
const GATHER: Duration = Duration::from_micros(100);

/// Speaks for the whole run.
#[derive(Clone)]
pub struct Announcer {
    hub: Hub,
    secrets: Arc<Mutex<Secrets>>,
    warned: Arc<Mutex<BTreeSet<String>>>,
    foreground: Option<Foreground>,
}

impl Announcer {
    pub fn new(hub: Hub) -> Self {
        Self {
            hub,
            secrets: Arc::default(),
            warned: Arc::default(),
            foreground: None,
        }
    }

    pub fn printing_in(self, foreground: Option<Foreground>) -> Self {
        Self { foreground, ..self }
    }

    pub fn hub(&self) -> &Hub {
        &self.hub
    }

    pub fn hide(&self, more: &Secrets) {
        let mut secrets = lock(&self.secrets);
        *secrets = secrets.union(more);
    }

    pub fn mask(&self, text: &str) -> String {
        self.secrets().mask(text).into_owned()
    }

    pub fn notice(&self, severity: Severity, text: &str) {
        let text = self.mask(text);
        self.hub.publish(Event::Notice(Notice::new(severity, text)));
    }

    pub fn warn_once(&self, text: &str) {
        if lock(&self.warned).insert(text.to_owned()) {
            self.notice(Severity::Warning, text);
        }
    }

    fn secrets(&self) -> Secrets {
        lock(&self.secrets).clone()
    }
}

/// Speaks for one program.
#[derive(Clone)]
pub struct Console {
    moniker: String,
    announcer: Announcer,
    step: watch::Sender<Option<String>>,
    stream: Stream,
}

impl Console {
    pub fn new(moniker: &str, announcer: &Announcer) -> Self {
        Self {
            moniker: moniker.to_owned(),
            announcer: announcer.clone(),
            step: watch::Sender::default(),
            stream: Stream::Output,
        }
    }

    /// Where the program's standard error goes, if that is kept apart from its output.
    pub fn for_errors(&self) -> Option<Self> {
        self.announcer.foreground.is_some().then(|| Self {
            stream: Stream::Errors,
            ..self.clone()
        })
    }

    /// Says how far a slow start has come, such as "pulling 40%".
    pub fn set_step(&self, step: Option<String>) {
        self.step
            .send_replace(step.map(|s| self.announcer.mask(&s)));
    }

    pub fn steps(&self) -> watch::Receiver<Option<String>> {
        self.step.subscribe()
    }

    /// Adds a line of amber's own to the program's history.
    pub fn mark(&self, text: &str) {
        let text = self.announcer.mask(text);
        tracing::info!("{text}");
        self.announcer.hub.publish(Event::Marker {
            moniker: self.moniker.clone(),
            at: SystemTime::now(),
            text,
        });
    }

    /// Marks the program's history, and also tells whoever is looking at another program.
    pub fn announce(&self, severity: Severity, text: &str) {
        self.notify(severity, text, None);
    }

    /// Announces that `command` failed, which answers any client that waits on it.
    pub fn announce_failure(&self, command: ProgramCommand, severity: Severity, text: &str) {
        self.notify(severity, text, Some(command));
    }

    fn notify(&self, severity: Severity, text: &str, failed_command: Option<ProgramCommand>) {
        self.mark(text);
        let text = self.announcer.mask(&format!("{} {text}", self.moniker));
        let mut notice = Notice::new(severity, text).about(&self.moniker);
        notice.failed_command = failed_command;
        self.announcer.hub.publish(Event::Notice(notice));
    }

    /// Publishes `output` until it ends. Each chunk should hold all that is there to be read.
    pub async fn relay(&self, output: impl futures_util::Stream<Item = Bytes>) {
        let mut output = std::pin::pin!(output);
        let mut held = Held::default();
        loop {
            let chunk = if held.has_more_to_show() {
                timeout(SECRET_WAIT, output.next()).await
            } else {
                Ok(output.next().await)
            };
            let secrets = self.announcer.secrets();
            match chunk {
                Ok(Some(chunk)) => {
                    self.publish(held.pass(&chunk, &secrets));
                    if chunk.len() < SMALL_CHUNK {
                        sleep(GATHER).await;
                    }
                    self.announcer.hub.room_for_output().await;
                }
                Ok(None) => return self.publish(held.release(held.bytes.len(), &secrets)),
                Err(_) => self.publish(held.show_prefix()),
            }
        }
    }

    pub async fn relay_from(&self, reader: impl AsyncRead) {
        let chunks = ReaderStream::with_capacity(reader, 4 * SMALL_CHUNK);
        self.relay(chunks.scan((), |(), chunk| ready(chunk.ok())))
            .await;
    }

    fn publish(&self, bytes: Bytes) {
        if let Some(foreground) = &self.announcer.foreground {
            (foreground.print)(&self.moniker, self.stream, &bytes);
        } else if !bytes.is_empty() {
            self.announcer.hub.publish(Event::Output {
                moniker: self.moniker.clone(),
                at: SystemTime::now(),
                bytes,
            });
        }
    }
}

/// The end of the output so far, while it could still turn into a secret.
#[derive(Default)]
struct Held {
    bytes: Vec<u8>,
    /// How many of them were published all the same.
    shown: usize,
}

impl Held {
    fn pass(&mut self, chunk: &[u8], secrets: &Secrets) -> Bytes {
        self.bytes.extend_from_slice(chunk);
        let decided = self.bytes.len() - secrets.undecided_tail(&self.bytes);
        self.release(decided, secrets)
    }

    fn release(&mut self, count: usize, secrets: &Secrets) -> Bytes {
        let masked = secrets.mask_bytes(&self.bytes[..count]);
        let unseen = Bytes::copy_from_slice(masked.get(self.shown..).unwrap_or_default());
        self.shown = self.shown.saturating_sub(count);
        self.bytes.drain(..count);
        unseen
    }

    fn has_more_to_show(&self) -> bool {
        self.shown < self.bytes.len() && self.bytes.len() <= HARMLESS_PREFIX
    }

    fn show_prefix(&mut self) -> Bytes {
        let unseen = Bytes::copy_from_slice(&self.bytes[self.shown..]);
        self.shown = self.bytes.len();
        unseen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_secret_is_masked_wherever_the_chunks_are_cut() {
        let secrets = Secrets::new(["sk-12345"]);
        let text = b"key sk-12345, not sk-1 or sk-12345";
        for size in 1..text.len() {
            let mut held = Held::default();
            let chunks = text.chunks(size);
            let mut seen: Vec<u8> = chunks.flat_map(|c| held.pass(c, &secrets)).collect();
            seen.extend(held.release(held.bytes.len(), &secrets));
            assert_eq!(seen, b"key ********, not sk-1 or ********", "at {size}");
        }
    }

    #[test]
    fn a_prompt_that_looks_like_a_secrets_start_shows_without_giving_the_rest_away() {
        let secrets = Secrets::new(["sk-12345"]);
        let mut held = Held::default();
        assert_eq!(held.pass(b"$ ls", &secrets), "$ l");
        assert!(held.has_more_to_show());
        assert_eq!(held.show_prefix(), "s");
        assert_eq!(held.pass(b"k-12345\n", &secrets), "*******\n");
    }
}
