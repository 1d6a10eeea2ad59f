//! W3C trace context.

use std::cell::Cell;
use std::hash::{BuildHasher, RandomState};

use hyper::header::{HeaderMap, HeaderName, HeaderValue};

const TRACEPARENT: HeaderName = HeaderName::from_static("traceparent");
const TRACESTATE: HeaderName = HeaderName::from_static("tracestate");
const SAMPLED: u8 = 1;

/// A link's span in a trace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Trace {
    pub id: u128,
    pub span: u64,
    pub parent: Option<u64>,
    flags: u8,
}

impl Trace {
    /// Continues the caller's trace or starts one, and makes this span the provider's parent.
    pub fn join(headers: &mut HeaderMap) -> Self {
        let continued = headers.get(TRACEPARENT).and_then(Self::child_of);
        let trace = continued.unwrap_or_else(|| {
            headers.remove(TRACESTATE);
            Self {
                id: u128::from(random()) << 64 | u128::from(random()),
                span: random(),
                parent: None,
                flags: SAMPLED,
            }
        });
        if let Ok(value) = HeaderValue::from_bytes(&trace.traceparent()) {
            headers.insert(TRACEPARENT, value);
        }
        trace
    }

    fn child_of(traceparent: &HeaderValue) -> Option<Self> {
        let mut fields = traceparent.to_str().ok()?.split('-');
        let mut hex = |digits: usize| {
            let is_hex = |field: &&str| field.bytes().all(|b| b.is_ascii_hexdigit());
            let field = fields.next().filter(|f| f.len() == digits).filter(is_hex)?;
            u128::from_str_radix(field, 16).ok()
        };
        let (version, id, parent, flags) = (hex(2)?, hex(32)?, hex(16)?, hex(2)?);
        // Later versions may add fields.
        let is_known = version != 0xff && (version > 0 || fields.next().is_none());
        (is_known && id != 0 && parent != 0).then(|| Self {
            id,
            span: random(),
            parent: Some(parent as u64),
            flags: flags as u8,
        })
    }

    /// Every call needs one, and `format!` is several times slower.
    fn traceparent(&self) -> [u8; 55] {
        let mut text = [b'-'; 55];
        let fields = [
            (0..2, 0),
            (3..35, self.id),
            (36..52, self.span.into()),
            (53..55, self.flags.into()),
        ];
        for (place, mut value) in fields {
            for digit in text[place].iter_mut().rev() {
                *digit = b"0123456789abcdef"[value as usize & 15];
                value >>= 4;
            }
        }
        text
    }
}

/// SplitMix64, never zero. Ids must be unique, not secret, and a system call for each is too slow.
fn random() -> u64 {
    thread_local! {
        static STATE: Cell<u64> = Cell::new(RandomState::new().hash_one(0));
    }
    let mut z = STATE.get().wrapping_add(0x9e37_79b9_7f4a_7c15);
    STATE.set(z);
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (z ^ (z >> 31)).max(1)
}
