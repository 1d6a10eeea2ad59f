//! Bodies on their way through a link.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use hyper::body::{Body, Frame, Incoming, SizeHint};

use super::LARGEST_BUFFER;
use super::caller::InFlight;
use super::failure::root_cause;
use super::pool::Lease;
use crate::a2a::Scanned;
use crate::provider::Admission;
use crate::traffic::{RequestTap, Tap};

type Polled = Poll<Option<hyper::Result<Frame<Bytes>>>>;

pub enum Payload {
    Whole(Bytes),
    Streamed(Incoming),
    Scanned(Box<Scanned>),
}

impl Body for Payload {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        match self.get_mut() {
            Self::Whole(bytes) => Poll::Ready(next_piece(bytes).map(Frame::data).map(Ok)),
            Self::Streamed(body) => Pin::new(body).poll_frame(cx),
            Self::Scanned(body) => body.poll_data(cx).map_ok(Frame::data),
        }
    }

    fn is_end_stream(&self) -> bool {
        match self {
            Self::Whole(bytes) => bytes.is_empty(),
            Self::Streamed(body) => body.is_end_stream(),
            Self::Scanned(_) => false,
        }
    }

    fn size_hint(&self) -> SizeHint {
        match self {
            Self::Whole(bytes) => SizeHint::with_exact(bytes.len() as u64),
            Self::Streamed(body) => body.size_hint(),
            Self::Scanned(_) => SizeHint::default(),
        }
    }
}

/// A connection copies each frame into a buffer that it keeps, so a large body goes in pieces.
pub(crate) fn next_piece(bytes: &mut Bytes) -> Option<Bytes> {
    (!bytes.is_empty()).then(|| bytes.split_to(bytes.len().min(LARGEST_BUFFER)))
}

/// A request's body.
pub(crate) struct Outbound {
    pub payload: Payload,
    /// Boxed, since a request is moved many times and few have one.
    pub tap: Option<Box<RequestTap>>,
}

impl Outbound {
    pub fn whole(bytes: Bytes) -> Self {
        Self {
            payload: Payload::Whole(bytes),
            tap: None,
        }
    }
}

impl Body for Outbound {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        let frame = ready!(Pin::new(&mut self.payload).poll_frame(cx));
        if let (Some(tap), Some(data)) = (&mut self.tap, data_of(&frame)) {
            tap.data(data);
        }
        let is_complete = frame.is_none() || self.payload.is_end_stream();
        if let Some(tap) = self.tap.take_if(|_| is_complete) {
            tap.finish();
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.payload.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.payload.size_hint()
    }
}

/// A reply's body, with all that must last until its end.
pub(super) struct Reply {
    payload: Payload,
    tap: Tap,
    in_flight: InFlight,
    upstream: Upstream,
    error: Option<hyper::Error>,
}

/// What a call holds on the provider's side.
#[derive(Default)]
pub(super) struct Upstream {
    pub lease: Option<Lease>,
    pub admission: Option<Admission>,
}

impl Reply {
    pub fn new(payload: Payload, tap: Tap, in_flight: InFlight, upstream: Upstream) -> Self {
        let mut reply = Self {
            payload,
            tap,
            in_flight,
            upstream,
            error: None,
        };
        if reply.payload.is_end_stream() {
            reply.finish();
        }
        reply
    }

    fn finish(&mut self) {
        if let Some(lease) = self.upstream.lease.take() {
            lease.release();
        }
        self.upstream.admission = None;
        self.tap.finish();
    }
}

impl Body for Reply {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if let Some(error) = self.error.take() {
            return Poll::Ready(Some(Err(error)));
        }
        let frame = ready!(Pin::new(&mut self.payload).poll_frame(cx));
        if let Some(Err(error)) = frame {
            self.tap
                .fail(&format!("the reply broke off: {}", root_cause(&error)));
            self.in_flight.cut_short();
            // hyper drops what it has not yet written when a body fails, so let it write first.
            self.error = Some(error);
            cx.waker().wake_by_ref();
            return Poll::Pending;
        }
        match data_of(&frame) {
            Some(data) => self.tap.data(data),
            // Only trailers come after the data.
            None => self.finish(),
        }
        if self.payload.is_end_stream() {
            self.finish();
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.error.is_none() && self.payload.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.payload.size_hint()
    }
}

fn data_of(frame: &Option<hyper::Result<Frame<Bytes>>>) -> Option<&Bytes> {
    frame.as_ref()?.as_ref().ok()?.data_ref()
}
