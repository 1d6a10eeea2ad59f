//! The part of recording that runs inside a call. Nothing here waits or takes a lock.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::SystemTime;

use hyper::body::Body;
use hyper::{HeaderMap, Request, StatusCode};

use super::capture::{Capture, Head, is_event_stream};
use super::edge::Edge;
use super::entry::Attributes;
use super::intake::{CallEvent, Ending, Input, Intake, RequestStart};
use super::trace::Trace;

/// Counts every call on one link, and records those that there is room for.
pub(crate) struct Meter {
    pub(super) edge: Edge,
    pub(super) attributes: Arc<Attributes>,
    intake: Arc<Intake>,
    calls: AtomicU32,
    errors: AtomicU32,
}

impl Meter {
    pub(super) fn new(edge: Edge, intake: Arc<Intake>) -> Self {
        Self {
            attributes: Arc::new(edge.attributes()),
            edge,
            intake,
            calls: AtomicU32::new(0),
            errors: AtomicU32::new(0),
        }
    }

    pub fn provider(&self) -> &str {
        &self.edge.destination.party
    }

    pub(crate) fn count_call(&self) {
        self.calls.fetch_add(1, SeqCst);
        self.intake.wake();
    }

    pub(crate) fn count_error(&self) {
        self.errors.fetch_add(1, SeqCst);
        self.intake.wake();
    }

    /// The calls and errors since the last time.
    pub(super) fn take_counts(&self) -> (u32, u32) {
        (self.calls.swap(0, SeqCst), self.errors.swap(0, SeqCst))
    }

    /// Counts the call and sets its trace headers.
    pub(crate) fn begin(
        self: &Arc<Self>,
        request: &mut Request<impl Body>,
    ) -> (Tap, Option<Box<RequestTap>>) {
        let recording = self
            .intake
            .is_recording
            .then(|| self.record(request))
            .flatten();
        self.count_call();
        let has_body = !request.body().is_end_stream();
        let request_tap = recording.as_ref().filter(|_| has_body).map(|r| RequestTap {
            call: r.call.clone(),
            body: Some(Capture::of_body(request.headers(), &self.intake.memory)),
        });
        let tap = Tap {
            meter: self.clone(),
            has_failed: false,
            recording,
        };
        (tap, request_tap.map(Box::new))
    }

    fn record(self: &Arc<Self>, request: &mut Request<impl Body>) -> Option<Box<Recording>> {
        let trace = Trace::join(request.headers_mut());
        let intake = &self.intake;
        let admitted = intake.admit().and_then(|id| {
            let target = request
                .uri()
                .path_and_query()
                .map_or(0, |t| t.as_str().len());
            Some((id, Head::copy(request.headers(), target, &intake.memory)?))
        });
        let Some((id, head)) = admitted else {
            intake.count_shed();
            return None;
        };
        let intake = intake.clone();
        let call = CallReporter { id, intake };
        call.report(CallEvent::Request(Box::new(RequestStart {
            meter: self.clone(),
            trace,
            method: request.method().clone(),
            target: request.uri().clone(),
            has_body: !request.body().is_end_stream(),
            head,
        })));
        Some(Box::new(Recording {
            body: Capture::new(&call.intake.memory),
            is_stream: false,
            call,
        }))
    }
}

#[derive(Clone)]
struct CallReporter {
    id: u64,
    intake: Arc<Intake>,
}

impl CallReporter {
    fn report(&self, step: CallEvent) {
        let (id, at) = (self.id, SystemTime::now());
        self.intake.send(Input::CallEvent { id, at, step });
    }
}

/// Follows a request's body, and reports it when dropped.
pub(crate) struct RequestTap {
    call: CallReporter,
    body: Option<Capture>,
}

impl RequestTap {
    pub fn data(&mut self, data: &[u8]) {
        if let Some(body) = &mut self.body {
            body.push(data);
        }
    }

    pub fn finish(mut self) {
        if let Some(body) = &mut self.body {
            body.has_ended = true;
        }
    }
}

impl Drop for RequestTap {
    fn drop(&mut self) {
        if let Some(body) = self.body.take() {
            self.call.report(CallEvent::RequestBody(body));
        }
    }
}

/// Follows a call to its end. Dropped before that, it means that the caller left.
pub(crate) struct Tap {
    meter: Arc<Meter>,
    has_failed: bool,
    recording: Option<Box<Recording>>,
}

struct Recording {
    call: CallReporter,
    body: Capture,
    is_stream: bool,
}

impl Tap {
    pub(crate) fn responded(&mut self, status: StatusCode, headers: &HeaderMap) {
        if status.is_server_error() {
            self.count_failure();
        }
        if let Some(recording) = &mut self.recording {
            let memory = &recording.call.intake.memory;
            recording.body = Capture::of_body(headers, memory);
            recording.is_stream = is_event_stream(headers);
            let head = Head::copy(headers, 0, memory).unwrap_or_else(|| Head::empty(memory));
            recording.call.report(CallEvent::Response(status, head));
        }
    }

    pub fn data(&mut self, data: &[u8]) {
        let Some(recording) = &mut self.recording else {
            return;
        };
        if !recording.is_stream {
            return recording.body.push(data);
        }
        let offset = recording.body.size;
        recording.body.skip(data.len());
        if let Some(chunk) = Capture::of_chunk(data, &recording.call.intake.memory) {
            recording.call.report(CallEvent::Stream { offset, chunk });
        }
    }

    pub fn finish(&mut self) {
        self.end(Ending::Complete);
    }

    pub(crate) fn refuse(&mut self, status: StatusCode, why: &str) {
        self.count_failure();
        self.end(Ending::Refused(status, why.to_owned()));
    }

    pub(crate) fn fail(&mut self, why: &str) {
        self.count_failure();
        self.end(Ending::Broken(why.to_owned()));
    }

    fn count_failure(&mut self) {
        if !std::mem::replace(&mut self.has_failed, true) {
            self.meter.count_error();
        }
    }

    fn end(&mut self, ending: Ending) {
        if let Some(recording) = self.recording.take() {
            let mut body = recording.body;
            body.has_ended = matches!(ending, Ending::Complete);
            recording.call.report(CallEvent::End { body, ending });
        }
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.end(Ending::CallerLeft);
    }
}
