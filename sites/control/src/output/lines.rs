//! Turns a program's raw output into plain lines that are safe to print.

use amber_compiler::harmless;
use vte::Perform;

use super::EscapeStream;

/// A longer line is broken, so that memory stays flat.
const LONGEST_LINE: usize = 64 << 10;

#[derive(Default)]
pub struct Lines {
    escapes: EscapeStream,
    text: Text,
}

#[derive(Default)]
struct Text {
    complete: Vec<String>,
    current: String,
    /// After `\r`, more text replaces the line, as it does in a progress bar.
    has_returned: bool,
}

impl Lines {
    /// The lines that `bytes` complete.
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<String> {
        self.escapes.advance(&mut self.text, bytes);
        std::mem::take(&mut self.text.complete)
    }

    /// The text that has no line end yet.
    pub fn unfinished(&self) -> Option<&String> {
        Some(&self.text.current).filter(|text| !text.is_empty())
    }

    /// Ends what is unfinished, be it a line or an escape, and adds a line of amber's own.
    pub fn mark(&mut self, text: &str) -> Vec<String> {
        let unfinished = std::mem::take(self).unfinished().cloned();
        let own = text.lines().map(|line| format!("-- {}", harmless(line)));
        unfinished.into_iter().chain(own).collect()
    }
}

impl Perform for Text {
    fn print(&mut self, c: char) {
        if std::mem::take(&mut self.has_returned) {
            self.current.clear();
        }
        if self.current.len() >= LONGEST_LINE {
            self.execute(b'\n');
        }
        match c {
            ' '..='~' | '\t' => self.current.push(c),
            _ => self.current += &harmless(c.encode_utf8(&mut [0; 4])),
        }
    }

    fn execute(&mut self, byte: u8) {
        match byte {
            b'\n' => self.complete.push(std::mem::take(&mut self.current)),
            b'\r' => self.has_returned = true,
            b'\t' => self.print('\t'),
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_text_and_none_of_the_codes() {
        let mut lines = Lines::default();
        assert_eq!(
            lines.feed(b"\x1b[31mred\x1b[0m\r\n10%\r99%\r\ncaf\xc3"),
            ["red", "99%"]
        );
        assert_eq!(lines.feed(b"\xa9\x1b]52;c;aGk=\x07\x1b[2J\n> "), ["café"]);
        assert_eq!(lines.mark("stopped"), ["> ", "-- stopped"]);
    }

    #[test]
    fn an_unclosed_sequence_ends_with_its_line() {
        let lines = Lines::default().feed(b"a\x1b]0;title\nb\x1bPdata\nc\n");
        assert_eq!(lines, ["a", "b", "c"]);
    }

    #[test]
    fn no_text_is_lost_wherever_a_chunk_ends() {
        let output = "é é日a🙂é\n".as_bytes();
        for at in 0..output.len() {
            let mut lines = Lines::default();
            let read = [lines.feed(&output[..at]), lines.feed(&output[at..])];
            assert_eq!(read.concat(), ["é é日a🙂é"], "cut at {at}");
        }
    }

    #[test]
    fn breaks_an_endless_line() {
        let lines = Lines::default().feed(&vec![b'x'; 3 * LONGEST_LINE + 1]);
        assert_eq!(
            Vec::from_iter(lines.iter().map(String::len)),
            [LONGEST_LINE; 3]
        );
    }
}
