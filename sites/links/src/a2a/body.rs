//! Scanning a body as it streams, or reading it whole so as to know its new length.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use hyper::body::Body;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::scanner::Scanner;
use crate::http::{Payload, next_piece};

/// What all the bodies being read whole may hold together.
pub(super) const SHARED_BYTES: usize = 64 << 20;
const LARGEST_WHOLE: usize = 32 << 20;
/// Not counted, so that a few huge or stalled bodies do not affect ordinary ones.
const FREE_BYTES: usize = 128 << 10;

pub(crate) struct Scanned {
    /// Output that was gathered before the body proved too large for that.
    backlog: Bytes,
    source: Option<Payload>,
    scanner: Scanner,
}

impl Scanned {
    pub(super) fn new(source: Payload, scanner: Scanner) -> Self {
        Self {
            backlog: Bytes::new(),
            source: Some(source),
            scanner,
        }
    }

    pub(super) fn has_changed(&self) -> bool {
        self.scanner.has_changed
    }

    pub fn poll_data(&mut self, cx: &mut Context<'_>) -> Poll<Option<hyper::Result<Bytes>>> {
        if let Some(piece) = next_piece(&mut self.backlog) {
            return Poll::Ready(Some(Ok(piece)));
        }
        while let Some(source) = &mut self.source {
            let frame = ready!(Pin::new(source).poll_frame(cx)).transpose()?;
            let output = match frame.as_ref().and_then(|frame| frame.data_ref()) {
                Some(data) => self.scanner.push(data),
                None => {
                    self.source = None;
                    self.scanner.finish()
                }
            };
            if !output.is_empty() {
                return Poll::Ready(Some(Ok(output.into())));
            }
        }
        Poll::Ready(None)
    }
}

#[derive(Default)]
pub(super) struct Gathered {
    pub bytes: Vec<u8>,
    permits: Vec<OwnedSemaphorePermit>,
}

impl Gathered {
    /// Returns whether there is room for more.
    fn push(&mut self, data: &[u8], memory: &Arc<Semaphore>) -> bool {
        self.bytes.extend_from_slice(data);
        if self.bytes.len() <= FREE_BYTES {
            return true;
        }
        let permit = memory.clone().try_acquire_many_owned(data.len() as u32);
        permit.map(|permit| self.permits.push(permit)).is_ok() && self.bytes.len() <= LARGEST_WHOLE
    }
}

impl AsRef<[u8]> for Gathered {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl From<Gathered> for Bytes {
    /// The memory stays counted until the last byte has been sent.
    fn from(gathered: Gathered) -> Self {
        Self::from_owner(gathered)
    }
}

/// `None` if there is no room for the whole body, which can then be streamed from its start.
pub(super) async fn gather(
    body: &mut Scanned,
    memory: &Arc<Semaphore>,
) -> hyper::Result<Option<Gathered>> {
    let mut gathered = Gathered::default();
    while let Some(data) = std::future::poll_fn(|cx| body.poll_data(cx)).await {
        if !gathered.push(&data?, memory) {
            body.backlog = gathered.into();
            return Ok(None);
        }
    }
    Ok(Some(gathered))
}
