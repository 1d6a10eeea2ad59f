//! Passes a container's output on and keystrokes in, also after the engine has been away.

use std::future::pending;
use std::time::Duration;

use amber_supervisor::site::Console;
use bytes::Bytes;
use futures_util::stream;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::sync::mpsc;
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

use super::docker_context::RETRY_INTERVAL;
use super::engine::{Attachment, Engine};

const READ_BYTES: usize = 32 << 10;
/// The engine closes the attachment of a container that has ended, unless it was made too late.
const LAST_OUTPUT_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Terminal {
    pub engine: Engine,
    pub container: String,
    pub interactive: bool,
    pub console: Console,
    pub typed: mpsc::Receiver<Bytes>,
    pub ended: CancellationToken,
}

impl Terminal {
    /// Returns after the last output of a container that has `ended`.
    pub async fn follow(mut self, first: Attachment) {
        let mut next = Some(first);
        while let Some(attachment) = next {
            self.relay(attachment).await;
            next = self.ended.run_until_cancelled(self.attach_again()).await;
        }
    }

    async fn attach_again(&self) -> Attachment {
        loop {
            sleep(RETRY_INTERVAL).await;
            if let Ok(attachment) = self.engine.attach(&self.container, self.interactive).await {
                return attachment;
            }
        }
    }

    async fn relay(&mut self, attachment: Attachment) {
        let (from, mut to) = tokio::io::split(attachment);
        let reader = Reader {
            from,
            buffer: vec![0; READ_BYTES],
            line_ends: (!self.interactive).then(LineEnds::default),
            ended: self.ended.clone(),
        };
        let output = stream::unfold(reader, |mut reader| async move {
            Some((reader.next().await?, reader))
        });
        let type_in = async {
            while let Some(bytes) = self.typed.recv().await {
                // The reading side notices a lost connection.
                let _ = to.write_all(&bytes).await;
            }
            pending().await
        };
        tokio::select! {
            () = self.console.relay(output) => {}
            () = type_in => {}
        }
    }
}

struct Reader<R> {
    from: R,
    buffer: Vec<u8>,
    line_ends: Option<LineEnds>,
    ended: CancellationToken,
}

impl<R: AsyncRead + Unpin> Reader<R> {
    async fn next(&mut self) -> Option<Bytes> {
        let silence = async {
            self.ended.cancelled().await;
            sleep(LAST_OUTPUT_TIMEOUT).await;
        };
        let count = tokio::select! {
            biased;
            read = self.from.read(&mut self.buffer) => read.ok().filter(|&count| count > 0)?,
            () = silence => return None,
        };
        let chunk = &self.buffer[..count];
        Some(match &mut self.line_ends {
            Some(line_ends) => line_ends.restore(chunk).into(),
            None => Bytes::copy_from_slice(chunk),
        })
    }
}

/// Takes out the carriage return that the terminal puts before each newline. With it, a secret of
/// several lines would not be recognised.
#[derive(Default)]
struct LineEnds {
    /// The last chunk ended in a carriage return, which shows nothing until more follows.
    held: bool,
}

impl LineEnds {
    fn restore(&mut self, chunk: &[u8]) -> Vec<u8> {
        let mut written = Vec::with_capacity(chunk.len() + 1);
        if self.held && !chunk.starts_with(b"\n") {
            written.push(b'\r');
        }
        let rest = chunk.strip_suffix(b"\r");
        self.held = rest.is_some();
        let (rest, mut start) = (rest.unwrap_or(chunk), 0);
        for found in memchr::memmem::find_iter(rest, b"\r\n") {
            written.extend_from_slice(&rest[start..found]);
            start = found + 1;
        }
        written.extend_from_slice(&rest[start..]);
        written
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_is_as_written_wherever_the_chunks_are_cut() {
        let written = "one\n\n10%\r20%\r\rtwo\r\nthree";
        let shown = written.replace('\n', "\r\n");
        for size in 1..shown.len() {
            let mut line_ends = LineEnds::default();
            let chunks = shown.as_bytes().chunks(size);
            let restored: Vec<u8> = chunks.flat_map(|c| line_ends.restore(c)).collect();
            assert_eq!(restored, written.as_bytes(), "at {size}");
        }
    }
}
