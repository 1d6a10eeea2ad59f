//! Tells text from escape sequences, in output that arrives in chunks.

use super::Utf8Stream;

#[derive(Default)]
pub struct EscapeStream {
    utf8: Utf8Stream,
    parser: vte::Parser,
}

impl EscapeStream {
    pub fn advance(&mut self, reader: &mut impl vte::Perform, bytes: &[u8]) {
        self.utf8.decode(bytes, |text| {
            // A sequence that is never closed must not swallow the lines after it.
            let text = text.replace('\n', "\x18\n");
            self.parser.advance(reader, text.as_bytes());
        });
    }
}
