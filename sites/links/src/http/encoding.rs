//! Compressed bodies.

use std::borrow::Cow;
use std::io::Read;

use flate2::read::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use hyper::header::{CONTENT_ENCODING, HeaderMap};

/// How the body is compressed, if it is.
pub fn encoding(headers: &HeaderMap) -> Option<&[u8]> {
    let encoding = headers.get(CONTENT_ENCODING)?.as_bytes();
    (!encoding.is_empty() && !encoding.eq_ignore_ascii_case(b"identity")).then_some(encoding)
}

/// `None` if the encoding is unknown, the data is damaged, or the result is over `limit` bytes.
pub fn decode<'a>(bytes: &'a [u8], encoding: Option<&[u8]>, limit: usize) -> Option<Cow<'a, [u8]>> {
    let read = |decoder: &mut dyn Read| {
        let mut plain = Vec::new();
        decoder
            .take(limit as u64 + 1)
            .read_to_end(&mut plain)
            .ok()?;
        Some(Cow::Owned(plain))
    };
    let plain = match encoding.map(<[u8]>::to_ascii_lowercase).as_deref() {
        None => Some(Cow::Borrowed(bytes)),
        Some(b"gzip" | b"x-gzip") => read(&mut MultiGzDecoder::new(bytes)),
        // Some servers leave out the zlib wrapper that the standard asks for.
        Some(b"deflate") => {
            read(&mut ZlibDecoder::new(bytes)).or_else(|| read(&mut DeflateDecoder::new(bytes)))
        }
        Some(_) => None,
    };
    plain.filter(|plain| plain.len() <= limit)
}
