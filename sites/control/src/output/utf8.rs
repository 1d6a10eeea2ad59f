//! Decodes output that arrives in chunks which may end within a character.
//!
//! vte would do this, but it loses a character that follows a split one, and it rescans the
//! rest of a chunk after each invalid byte.

#[derive(Default)]
pub struct Utf8Stream {
    unfinished: Vec<u8>,
}

impl Utf8Stream {
    /// Hands over whole characters, with a replacement character for anything invalid.
    pub fn decode(&mut self, bytes: &[u8], take: impl FnOnce(&str)) {
        let joined;
        let bytes = if self.unfinished.is_empty() {
            bytes
        } else {
            joined = [&self.unfinished, bytes].concat();
            &joined
        };
        let is_cut_short = |start: &usize| match std::str::from_utf8(&bytes[*start..]) {
            Ok(_) => false,
            Err(error) => error.valid_up_to() == 0 && error.error_len().is_none(),
        };
        let end = (bytes.len().saturating_sub(3)..bytes.len()).find(is_cut_short);
        let (whole, rest) = bytes.split_at(end.unwrap_or(bytes.len()));
        self.unfinished = rest.to_vec();
        match std::str::from_utf8(whole) {
            Ok(text) => take(text),
            Err(_) => take(&String::from_utf8_lossy(whole)),
        }
    }
}
