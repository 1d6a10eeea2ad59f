//! Reads text files as people save them, and writes them back the same way.

use crate::{Diagnostic, Source};

const MARK: char = '\u{feff}';

/// How a file's text is stored. The UTF-16 forms start with a byte-order mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    #[default]
    Utf8,
    Utf8WithMark,
    Utf16Le,
    Utf16Be,
}

/// A file's text without its byte-order mark. Line ends are as they were.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    pub text: String,
    pub encoding: Encoding,
}

/// Why some bytes are not text. It reads as the end of a sentence that starts with the file's name.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("is not UTF-8: {cause}; save it as UTF-8")]
pub struct DecodeError {
    cause: String,
    /// The text up to the first bad byte.
    readable: String,
}

impl DecodeError {
    /// The error, placed at the first bad byte of the file `name`.
    pub fn diagnostic(&self, name: &str) -> Diagnostic {
        let end = self.readable.len();
        let mut location = Source::new(name, &*self.readable).locate(end..end);
        // The file may be one that holds secrets.
        location.excerpt.clear();
        let file = name.rsplit('/').next().unwrap_or(name);
        Diagnostic::error(format!("{file} {self}")).at(location)
    }
}

impl Encoding {
    /// The bytes that [`decode`] reads as `text` in this encoding.
    pub fn encode(self, text: &str) -> Vec<u8> {
        let marked = format!("{MARK}{text}");
        match self {
            Self::Utf8 => text.as_bytes().to_vec(),
            Self::Utf8WithMark => marked.into_bytes(),
            Self::Utf16Le => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Be => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        }
    }
}

/// Decodes UTF-8, with or without a byte-order mark, and UTF-16 with one. Nothing is guessed.
pub fn decode(bytes: &[u8]) -> Result<Decoded, DecodeError> {
    let refuse = |cause: &str| DecodeError {
        cause: cause.to_owned(),
        readable: String::new(),
    };
    let broken = || refuse("it is marked as UTF-16, but is cut short or damaged");
    let (text, encoding) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(refuse("it is UTF-32")),
        [0xff, 0xfe, rest @ ..] => (
            utf16(rest, u16::from_le_bytes).ok_or_else(broken)?,
            Encoding::Utf16Le,
        ),
        [0xfe, 0xff, rest @ ..] => (
            utf16(rest, u16::from_be_bytes).ok_or_else(broken)?,
            Encoding::Utf16Be,
        ),
        [0xef, 0xbb, 0xbf, rest @ ..] => (utf8(rest)?, Encoding::Utf8WithMark),
        [0, _, ..] | [_, 0, ..] => {
            return Err(refuse("it is binary, or UTF-16 without a byte-order mark"));
        }
        _ => (utf8(bytes)?, Encoding::Utf8),
    };
    Ok(Decoded { text, encoding })
}

fn utf8(bytes: &[u8]) -> Result<String, DecodeError> {
    String::from_utf8(bytes.to_vec()).map_err(|error| {
        let valid = error.utf8_error().valid_up_to();
        let readable = String::from_utf8_lossy(&bytes[..valid]).into_owned();
        DecodeError {
            cause: format!(
                "the byte 0x{:02X} on line {} suggests a legacy code page such as Windows-1252",
                bytes[valid],
                readable.matches('\n').count() + 1,
            ),
            readable,
        }
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, odd) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>();
    text.ok().filter(|_| odd.is_empty())
}
