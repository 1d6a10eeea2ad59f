//! The copies that a call makes of its heads and bodies, and how they are shown.

use amber_control::Body;
use amber_plan::Secrets;
use hyper::header::{CONTENT_TYPE, HeaderMap, HeaderValue};

use super::intake::{Memory, Share};

const LONGEST_BODY: usize = 256 << 10;
/// Roughly what keeping anything costs, beyond its bytes.
const OVERHEAD: usize = 512;
const CREDENTIALS: [&str; 7] = [
    "api-key",
    "authorization",
    "cookie",
    "proxy-authorization",
    "set-cookie",
    "x-api-key",
    "x-goog-api-key",
];

/// The content type without its parameters.
pub fn media_type(headers: &HeaderMap) -> &str {
    let value = headers.get(CONTENT_TYPE).map(HeaderValue::as_bytes);
    let name = value.and_then(|value| value.split(|&byte| byte == b';').next());
    str::from_utf8(name.unwrap_or_default().trim_ascii()).unwrap_or("")
}

pub(crate) fn is_event_stream(headers: &HeaderMap) -> bool {
    media_type(headers).eq_ignore_ascii_case("text/event-stream")
}

fn is_binary(headers: &HeaderMap) -> bool {
    let media = media_type(headers).to_ascii_lowercase();
    let kinds = ["image/", "audio/", "video/", "application/octet-stream"];
    kinds.iter().any(|kind| media.starts_with(kind))
}

pub(super) struct Head {
    headers: HeaderMap,
    pub share: Share,
}

impl Head {
    /// `None` if memory is short.
    pub fn copy(headers: &HeaderMap, extra: usize, memory: &Memory) -> Option<Self> {
        let sizes = headers
            .iter()
            .map(|(name, value)| name.as_str().len() + value.len() + 64);
        let mut share = memory.share();
        share
            .grow(OVERHEAD + extra + sizes.sum::<usize>())
            .then(|| Self {
                headers: headers.clone(),
                share,
            })
    }

    pub fn empty(memory: &Memory) -> Self {
        Self {
            headers: HeaderMap::new(),
            share: memory.share(),
        }
    }

    pub fn is_event_stream(&self) -> bool {
        is_event_stream(&self.headers)
    }

    pub fn masked(&self, secrets: &Secrets) -> Vec<(String, String)> {
        let mask = |name: &str, value: &[u8]| {
            if CREDENTIALS.contains(&name) {
                Secrets::MASK.to_owned()
            } else {
                String::from_utf8_lossy(&secrets.mask_bytes(value)).into_owned()
            }
        };
        let headers = self.headers.iter().map(|(n, v)| (n.as_str(), v.as_bytes()));
        headers
            .map(|(name, value)| (secrets.mask(name).into_owned(), mask(name, value)))
            .collect()
    }
}

/// The start of a body, and its size.
pub(super) struct Capture {
    pub bytes: Vec<u8>,
    pub size: u64,
    /// The body was followed to its end.
    pub has_ended: bool,
    is_binary: bool,
    pub share: Share,
}

impl Capture {
    pub fn new(memory: &Memory) -> Self {
        Self {
            bytes: Vec::new(),
            size: 0,
            has_ended: false,
            is_binary: false,
            share: memory.share(),
        }
    }

    pub fn of_body(headers: &HeaderMap, memory: &Memory) -> Self {
        Self {
            is_binary: is_binary(headers),
            ..Self::new(memory)
        }
    }

    /// `None` unless all of it could be kept.
    pub fn of_chunk(data: &[u8], memory: &Memory) -> Option<Self> {
        let mut chunk = Self::new(memory);
        chunk.push(data);
        (chunk.is_whole() && chunk.share.grow(OVERHEAD)).then_some(chunk)
    }

    pub fn push(&mut self, data: &[u8]) {
        let kept = &data[..data.len().min(LONGEST_BODY - self.bytes.len())];
        if self.is_whole() && !self.is_binary && self.share.grow(kept.len()) {
            self.bytes.extend_from_slice(kept);
        }
        self.skip(data.len());
    }

    /// Counts bytes without keeping them.
    pub fn skip(&mut self, bytes: usize) {
        self.size += bytes as u64;
    }

    fn is_whole(&self) -> bool {
        self.bytes.len() as u64 == self.size
    }

    pub fn masked(&self, secrets: &Secrets) -> Body {
        let truncated = !self.is_binary && !self.is_whole();
        let text = (!self.is_binary)
            .then(|| masked_text(&self.bytes, truncated || !self.has_ended, secrets));
        Body {
            size: self.size,
            text: text.flatten(),
            truncated,
        }
    }
}

/// `None` if it is not UTF-8. Text that was cut loses any half character or half secret.
pub(super) fn masked_text(mut bytes: &[u8], is_cut: bool, secrets: &Secrets) -> Option<String> {
    if is_cut {
        bytes = &bytes[..bytes.len() - secrets.undecided_tail(bytes)];
    }
    let text = match str::from_utf8(bytes) {
        Err(error) if is_cut && error.error_len().is_none() => {
            str::from_utf8(&bytes[..error.valid_up_to()])
        }
        text => text,
    };
    Some(secrets.mask(text.ok()?).into_owned())
}
