//! The one place where secret values are found in text and hidden.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use aho_corasick::{AhoCorasick, MatchKind};

/// Shorter values occur everywhere by chance, and masking those would give them away.
const SHORTEST: usize = 4;

#[derive(Clone, Default)]
pub struct Secrets {
    spellings: Arc<BTreeSet<String>>,
    finder: Option<AhoCorasick>,
}

impl Secrets {
    pub const MASK: &str = "********";

    /// Also covers each value as it looks in JSON and in a URL, and each of its lines.
    pub fn new<S: AsRef<str>>(values: impl IntoIterator<Item = S>) -> Self {
        let spellings = values.into_iter().flat_map(|v| spellings(v.as_ref()));
        Self::of_spellings(spellings.filter(|s| s.len() >= SHORTEST).collect())
    }

    /// A replaced secret stays one: the program that held it may still print it.
    pub fn union(&self, other: &Self) -> Self {
        Self::of_spellings(self.spellings.union(&other.spellings).cloned().collect())
    }

    fn of_spellings(spellings: BTreeSet<String>) -> Self {
        let mut builder = AhoCorasick::builder();
        builder.match_kind(MatchKind::LeftmostLongest);
        // Building fails only past two billion states, far beyond the limit on input sizes.
        let finder = (!spellings.is_empty()).then(|| builder.build(&spellings).ok());
        Self {
            finder: finder.flatten(),
            spellings: Arc::new(spellings),
        }
    }

    pub fn mask<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self.mask_bytes(text.as_bytes()) {
            Cow::Borrowed(_) => Cow::Borrowed(text),
            Cow::Owned(bytes) => Cow::Owned(String::from_utf8_lossy(&bytes).into_owned()),
        }
    }

    pub fn mask_bytes<'a>(&self, bytes: &'a [u8]) -> Cow<'a, [u8]> {
        let Some(finder) = self.finder.as_ref().filter(|f| f.is_match(bytes)) else {
            return Cow::Borrowed(bytes);
        };
        let mut masked = Vec::with_capacity(bytes.len());
        finder.replace_all_with_bytes(bytes, &mut masked, |_, _, out| {
            out.extend_from_slice(Self::MASK.as_bytes());
            true
        });
        Cow::Owned(masked)
    }

    /// Masks without changing any length, for binary formats that count their bytes.
    pub fn overwrite(&self, bytes: &mut [u8]) {
        let found = self
            .finder
            .iter()
            .flat_map(|finder| finder.find_iter(&*bytes));
        for range in found.map(|found| found.range()).collect::<Vec<_>>() {
            bytes[range].fill(b'*');
        }
    }

    /// How many bytes at the end of `bytes` could be the start of a secret.
    pub fn undecided_tail(&self, bytes: &[u8]) -> usize {
        let tail_of = |secret: &String| {
            let secret = secret.as_bytes();
            let window = &bytes[bytes.len().saturating_sub(secret.len() - 1)..];
            let mut tails = memchr::memchr_iter(secret[0], window).map(|start| &window[start..]);
            tails.find(|tail| secret.starts_with(tail)).map(<[u8]>::len)
        };
        let tail = self.spellings.iter().filter_map(tail_of).max().unwrap_or(0);
        // A cut inside a whole secret would let both halves through.
        let cut = bytes.len() - tail;
        let mut matches = self.finder.iter().flat_map(|f| f.find_iter(bytes));
        match matches.find(|found| found.start() < cut && cut < found.end()) {
            Some(straddling) => bytes.len() - straddling.start(),
            None => tail,
        }
    }
}

fn spellings(value: &str) -> Vec<String> {
    let json = serde_json::Value::from(value).to_string();
    let in_url: String = url::form_urlencoded::byte_serialize(value.as_bytes()).collect();
    let mut all = vec![value.to_owned(), json[1..json.len() - 1].to_owned()];
    all.push(ascii_only(&all[1]));
    all.extend([in_url.replace('+', "%20"), in_url]);
    // A terminal turns "\n" into "\r\n", so a key of several lines never appears whole.
    all.extend(value.lines().map(|line| line.trim().to_owned()));
    all
}

/// Python writes JSON this way unless told otherwise.
fn ascii_only(json: &str) -> String {
    let spell = |unit: u16| match u8::try_from(unit) {
        Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    json.encode_utf16().map(spell).collect()
}

impl fmt::Debug for Secrets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secrets(..)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_a_secret_however_it_is_spelt() {
        let secrets = Secrets::new(["p@ss \"word\"", "line one\nline two\n"]);
        let text = r#"p@ss "word" p@ss \"word\" p%40ss+%22word%22 line two"#;
        assert_eq!(secrets.mask(text), [Secrets::MASK; 4].join(" "));
        assert_eq!(Secrets::new(["café"]).mask(r"caf\u00e9"), Secrets::MASK);
    }

    #[test]
    fn holds_back_only_what_could_become_a_secret() {
        let secrets = Secrets::new(["hunter2h"]);
        assert_eq!(secrets.undecided_tail(b"key: hunt"), 4);
        assert_eq!(secrets.undecided_tail(b"key: hunted"), 0);
        assert_eq!(secrets.undecided_tail(b"key: hunter2h"), 8);
    }
}
