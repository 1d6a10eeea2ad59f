//! The queue from calls to the recording thread, and the limits that keep it short.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::mpsc::Sender;
use std::time::{Duration, SystemTime};

use amber_plan::Secrets;
use hyper::{Method, StatusCode, Uri};
use tokio::sync::oneshot;

use super::capture::{Capture, Head};
use super::tap::Meter;
use super::trace::Trace;

/// For all that is queued, or kept about calls under way.
const MOST_BYTES: usize = 24 << 20;
/// Calls recorded in one burst, and then in each second.
const BURST: usize = 2000;
const CALLS_PER_SECOND: f32 = 500.0;
/// A large body counts as several calls.
const BYTES_PER_CALL: usize = 16 << 10;

pub(super) enum Input {
    CallEvent {
        id: u64,
        at: SystemTime,
        step: CallEvent,
    },
    Meter(Arc<Meter>),
    Secrets(Secrets),
    /// Something was counted while the thread slept.
    Wake,
    Flush(oneshot::Sender<()>),
    Stop,
}

pub(super) enum CallEvent {
    Request(Box<RequestStart>),
    RequestBody(Capture),
    Response(StatusCode, Head),
    /// Part of an event stream. Its offset shows whether any was shed before it.
    Stream {
        offset: u64,
        chunk: Capture,
    },
    End {
        body: Capture,
        ending: Ending,
    },
}

pub(super) struct RequestStart {
    pub meter: Arc<Meter>,
    pub trace: Trace,
    pub method: Method,
    pub target: Uri,
    pub head: Head,
    pub has_body: bool,
}

pub(super) enum Ending {
    Complete,
    /// The link answered in the provider's place.
    Refused(StatusCode, String),
    Broken(String),
    CallerLeft,
}

pub(super) struct Intake {
    sender: Sender<Input>,
    pub memory: Memory,
    /// How many more calls may be recorded just now.
    allowance: AtomicUsize,
    shed: AtomicU64,
    next_id: AtomicU64,
    is_awake: AtomicBool,
    pub is_recording: bool,
}

impl Intake {
    pub fn new(sender: Sender<Input>, is_recording: bool) -> Self {
        Self {
            sender,
            memory: Memory::default(),
            allowance: AtomicUsize::new(BURST),
            shed: AtomicU64::new(0),
            next_id: AtomicU64::new(1),
            is_awake: AtomicBool::new(false),
            is_recording,
        }
    }

    pub fn send(&self, input: Input) {
        // This fails only once the run is over and the thread has ended.
        let _ = self.sender.send(input);
    }

    pub fn wake(&self) {
        if !self.is_awake.load(SeqCst) && !self.is_awake.swap(true, SeqCst) {
            self.send(Input::Wake);
        }
    }

    /// Whatever is counted after this wakes the thread.
    pub fn mark_idle(&self) {
        self.is_awake.store(false, SeqCst);
    }

    /// An id for a call, if one more may be recorded.
    pub fn admit(&self) -> Option<u64> {
        let spent = (self.allowance).fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1));
        spent.ok().map(|_| self.next_id.fetch_add(1, Relaxed))
    }

    pub fn charge_for(&self, body_bytes: usize) {
        let charged = |left: usize| Some(left.saturating_sub(body_bytes / BYTES_PER_CALL));
        let _ = self.allowance.fetch_update(Relaxed, Relaxed, charged);
    }

    /// Returns whether a whole burst is allowed again.
    pub fn refill(&self, elapsed: Duration) -> bool {
        let earned = (elapsed.as_secs_f32() * CALLS_PER_SECOND) as usize;
        let refilled = |left: usize| Some(left.saturating_add(earned).min(BURST));
        let _ = self.allowance.fetch_update(Relaxed, Relaxed, refilled);
        self.allowance.load(Relaxed) == BURST
    }

    pub fn count_shed(&self) {
        self.shed.fetch_add(1, Relaxed);
    }

    pub fn take_shed(&self) -> u64 {
        self.shed.swap(0, Relaxed)
    }
}

#[derive(Default)]
pub(super) struct Memory(Arc<AtomicUsize>);

impl Memory {
    pub fn share(&self) -> Share {
        Share {
            used: self.0.clone(),
            bytes: 0,
        }
    }
}

/// Part of the recorder's memory, given back when dropped.
pub(super) struct Share {
    used: Arc<AtomicUsize>,
    bytes: usize,
}

impl Share {
    pub fn another(&self) -> Self {
        Memory(self.used.clone()).share()
    }

    pub fn grow_to(&mut self, bytes: usize) -> bool {
        self.grow(bytes.saturating_sub(self.bytes))
    }

    /// Returns whether there was room.
    pub fn grow(&mut self, bytes: usize) -> bool {
        let grown = |used: usize| Some(used + bytes).filter(|total| *total <= MOST_BYTES);
        let fits = self.used.fetch_update(Relaxed, Relaxed, grown).is_ok();
        self.bytes += if fits { bytes } else { 0 };
        fits
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.used.fetch_sub(self.bytes, Relaxed);
    }
}
