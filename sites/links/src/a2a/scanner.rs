//! Finds the sender's URLs in a stream of bytes, and puts the receiver's in their place.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::directory::Base;

const LOOPBACK_HOSTS: [&str; 3] = ["127.0.0.1", "localhost", "[::1]"];

/// The default one changes nothing.
#[derive(Clone, Default)]
pub(super) struct Scanner {
    /// Each spelling to find, with its replacement.
    table: Vec<(String, String)>,
    /// The end of the input so far, if that could still become a match.
    tail: Vec<u8>,
    before_tail: Option<u8>,
    pub has_changed: bool,
}

enum Found<'a> {
    Nothing,
    Undecided,
    Match(&'a str, &'a str),
}

impl Scanner {
    /// Where the receiver has several bases for one provide, the first is used.
    pub fn new(sender: &[Base], receiver: &[Base]) -> Self {
        let mut table = Vec::new();
        for base in sender.iter().filter(|base| base.prefix.is_empty()) {
            let is_rival = |other: &Base| other.address == base.address && other != base;
            if !sender.iter().any(is_rival) {
                let theirs = receiver
                    .iter()
                    .find(|theirs| theirs.provide == base.provide);
                let replacement = theirs.map_or_else(|| inert_url(base), Base::url);
                table.extend(spellings(base).map(|text| (text, replacement.clone())));
            }
        }
        table.extend(receiver.iter().map(|base| (inert_url(base), base.url())));
        Self {
            table,
            ..Self::default()
        }
    }

    /// Gives all of the output that is certain by now.
    pub fn push(&mut self, chunk: &[u8]) -> Vec<u8> {
        self.tail.extend_from_slice(chunk);
        self.scan(false)
    }

    pub fn finish(&mut self) -> Vec<u8> {
        self.scan(true)
    }

    fn scan(&mut self, is_last: bool) -> Vec<u8> {
        let input = std::mem::take(&mut self.tail);
        let mut output = Vec::with_capacity(input.len());
        let (mut copied, mut decided) = (0, input.len());
        let mut has_changed = false;
        for start in memchr::memchr2_iter(b'h', b'a', &input) {
            let before = input[..start].last().copied().or(self.before_tail);
            if start < copied || before.is_some_and(continues_a_word) {
                continue;
            }
            match self.find_at(&input[start..], is_last) {
                Found::Nothing => {}
                Found::Undecided => {
                    decided = start;
                    break;
                }
                Found::Match(text, replacement) => {
                    output.extend_from_slice(&input[copied..start]);
                    output.extend_from_slice(replacement.as_bytes());
                    copied = start + text.len();
                    has_changed |= text != replacement;
                }
            }
        }
        output.extend_from_slice(&input[copied..decided]);
        self.has_changed |= has_changed;
        self.before_tail = input[..decided].last().copied().or(self.before_tail);
        self.tail = input[decided..].to_vec();
        output
    }

    fn find_at(&self, input: &[u8], is_last: bool) -> Found<'_> {
        // Skips the table for input that cannot start a URL.
        if !matches!(input, [_] | [b'h', b't', ..] | [b'a', b'm', ..]) {
            return Found::Nothing;
        }
        for (text, replacement) in &self.table {
            match input.strip_prefix(text.as_bytes()) {
                Some([after, ..]) if ends_a_base(*after) => return Found::Match(text, replacement),
                Some([]) if is_last => return Found::Match(text, replacement),
                _ if !is_last && text.as_bytes().starts_with(input) => return Found::Undecided,
                _ => {}
            }
        }
        Found::Nothing
    }
}

fn spellings(base: &Base) -> impl Iterator<Item = String> {
    let port = base.address.port();
    let mut authorities = vec![base.address.to_string()];
    if base.address.ip().is_loopback() {
        authorities.extend(LOOPBACK_HOSTS.map(|host| format!("{host}:{port}")));
        authorities.dedup();
    }
    let with_schemes = |authority| ["http", "https"].map(|s| format!("{s}://{authority}"));
    authorities.into_iter().flat_map(with_schemes)
}

/// A URL that identifies a provide for a party that has no link to it.
fn inert_url(base: &Base) -> String {
    format!("amber://route/{}", URL_SAFE_NO_PAD.encode(&base.provide))
}

fn continues_a_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"+-._/:%".contains(&byte)
}

fn ends_a_base(byte: u8) -> bool {
    byte.is_ascii_whitespace() || br#"/?#"'<>)]},;:\"#.contains(&byte)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn base(address: &str, provide: &str) -> Base {
        Base {
            address: address.parse().unwrap(),
            prefix: String::new(),
            provide: provide.to_owned(),
        }
    }

    fn scanner() -> Scanner {
        let sender = [
            base("127.0.0.1:2000", "judge"),
            base("127.0.0.1:20001", "player"),
            base("10.0.2.100:20002", "guest"),
            base("127.0.0.1:9", "one"),
            base("127.0.0.1:9", "other"),
        ];
        let receiver = [
            base("127.0.0.1:20003", "player"),
            base("127.0.0.1:20004", "player"),
            base("127.0.0.1:2000", "guest"),
        ];
        Scanner::new(&sender, &receiver)
    }

    fn scan<'a>(chunks: impl IntoIterator<Item = &'a [u8]>) -> String {
        let mut scanner = scanner();
        let mut output: Vec<u8> = chunks.into_iter().flat_map(|c| scanner.push(c)).collect();
        output.extend(scanner.finish());
        String::from_utf8(output).unwrap()
    }

    #[test]
    fn replaces_each_spelling_of_a_base() {
        for (sent, read) in [
            ("http://127.0.0.1:20001", "http://127.0.0.1:20003"),
            (
                "(https://localhost:20001/a?b)",
                "(http://127.0.0.1:20003/a?b)",
            ),
            (r#"\"http://[::1]:20001\""#, r#"\"http://127.0.0.1:20003\""#),
            ("http://10.0.2.100:20002 ", "http://127.0.0.1:2000 "),
            ("http://127.0.0.1:2000/rpc", "amber://route/anVkZ2U/rpc"),
            ("amber://route/cGxheWVy/rpc", "http://127.0.0.1:20003/rpc"),
        ] {
            assert_eq!(scan([sent.as_bytes()]), read);
        }
    }

    #[test]
    fn leaves_near_misses_alone() {
        for sent in [
            "http://127.0.0.1:20005",
            "http://127.0.0.1:200011",
            "http://127.0.0.1:20001.example.com",
            "http://127.0.0.1:20001@example.com",
            "git+http://127.0.0.1:20001",
            "http://127.0.0.1/",
            "http://127.0.0.1:9/",
            "amber://route/anVkZ2U",
        ] {
            assert_eq!(scan([sent.as_bytes()]), sent);
        }
    }

    #[test]
    fn holds_back_only_what_could_still_match() {
        let mut scanner = scanner();
        assert_eq!(scanner.push(b"data: path\n\n"), b"data: path\n\n");
        assert_eq!(scanner.push(b"see http://localhost:20"), b"see ");
        assert_eq!(scanner.push(b"9"), b"http://localhost:209");
    }

    proptest! {
        #[test]
        fn chunk_boundaries_make_no_difference(
            text in r#"(https?://(127\.0\.0\.1|localhost):(2000|20001|9)|amber://route/cGxheWVy|[ha1 /"é]){0,12}"#,
            size in 1..40usize,
        ) {
            prop_assert_eq!(scan(text.as_bytes().chunks(size)), scan([text.as_bytes()]));
        }
    }
}
