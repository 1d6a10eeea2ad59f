//! What the user is searching for and filtering by, in the logs or the traffic.

use std::ops::Range;

/// Literal text. Case is ignored unless it has a capital letter.
#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    text: String,
    ignores_case: bool,
    /// The bytes with which a match can begin.
    starts: [u8; 2],
}

impl Pattern {
    fn new(text: &str) -> Option<Self> {
        let first = text.chars().next()?;
        let lead = |c: char| c.encode_utf8(&mut [0; 4]).as_bytes()[0];
        Some(Self {
            text: text.to_owned(),
            ignores_case: !text.contains(char::is_uppercase),
            starts: [first, first.to_uppercase().next()?].map(lead),
        })
    }

    pub fn is_in(&self, text: &str) -> bool {
        self.find(text).next().is_some()
    }

    /// Whether the text is a prefix of `id`, and long enough not to match by chance.
    pub fn identifies(&self, id: &str) -> bool {
        self.text.len() >= 6 && id.starts_with(&self.text)
    }

    pub fn find(&self, text: &str) -> impl Iterator<Item = Range<usize>> {
        let [lower, upper] = self.starts;
        let mut end = 0;
        memchr::memchr2_iter(lower, upper, text.as_bytes()).filter_map(move |start| {
            let rest = text.get(start..).filter(|_| start >= end)?;
            end = start + self.length_at_start_of(rest)?;
            Some(start..end)
        })
    }

    fn length_at_start_of(&self, text: &str) -> Option<usize> {
        let mut found = text.chars();
        let is_match = self.text.chars().all(|wanted| {
            found.next().is_some_and(|c| {
                if !self.ignores_case {
                    c == wanted
                } else if c.is_ascii() {
                    c.to_ascii_lowercase() == wanted
                } else {
                    c.to_lowercase().next() == Some(wanted)
                }
            })
        });
        is_match.then(|| text.len() - found.as_str().len())
    }
}

/// Keeps what has a pattern or, after a `!`, what lacks it.
#[derive(Clone, Debug, PartialEq)]
pub struct Filter {
    pattern: Pattern,
    excludes: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Query {
    filter: Option<Filter>,
    pub search: Option<Pattern>,
}

impl Query {
    pub fn with_search(&self, text: &str) -> Self {
        let (filter, search) = (self.filter.clone(), Pattern::new(text));
        Self { filter, search }
    }

    pub fn with_filter(&self, text: &str) -> Self {
        let excluded = text.strip_prefix('!');
        let excludes = excluded.is_some();
        let pattern = Pattern::new(excluded.unwrap_or(text));
        let filter = pattern.map(|pattern| Filter { pattern, excludes });
        let search = self.search.clone();
        Self { filter, search }
    }

    pub fn filter(&self) -> Option<&Filter> {
        self.filter.as_ref()
    }

    /// Whether something passes the filter, and whether it is also a match of the search.
    pub fn evaluate(&self, has: impl Fn(&Pattern) -> bool) -> (bool, bool) {
        let is_shown = (self.filter.as_ref()).is_none_or(|f| has(&f.pattern) != f.excludes);
        (is_shown, is_shown && self.search.as_ref().is_some_and(has))
    }

    /// What to highlight in `text`: the search, or else what the filter looks for.
    pub fn highlights(&self, text: &str) -> Vec<Range<usize>> {
        let pattern = (self.search.as_ref()).or(self.filter.as_ref().map(|f| &f.pattern));
        pattern.map_or_else(Vec::new, |pattern| pattern.find(text).collect())
    }

    /// For a pane's title.
    pub fn filter_caption(&self) -> Option<String> {
        let Filter { pattern, excludes } = self.filter.as_ref()?;
        let verb = if *excludes { "without" } else { "only" };
        Some(format!("{verb} \"{}\"", pattern.text))
    }

    /// As in `"error" 3 of 17`.
    pub fn search_note(&self, current: Option<u64>, total: u64) -> Option<String> {
        let text = &self.search.as_ref()?.text;
        let of = crate::wording::number(total);
        Some(match current.map(crate::wording::number) {
            _ if total == 0 => format!("\"{text}\" not found"),
            Some(current) => format!("\"{text}\" {current} of {of}"),
            None => format!("\"{text}\" {of} found"),
        })
    }
}
