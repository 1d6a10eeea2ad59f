//! The programs that a key of `workbench.json5` stands for.

use amber_compiler::{Diagnostic, Location};
use globset::{GlobBuilder, GlobMatcher};

use super::reader;

/// One moniker, or a pattern in which `*` stands for part of a name and `**` for any names.
pub(super) struct Monikers {
    written: String,
    pattern: Option<GlobMatcher>,
}

impl Monikers {
    pub fn new(written: &str) -> Self {
        let pattern = written.contains('*').then(|| {
            let escaped = Vec::from_iter(written.split('*').map(globset::escape)).join("*");
            let mut builder = GlobBuilder::new(&escaped);
            let glob = builder.literal_separator(true).backslash_escape(false);
            glob.build().ok().map(|glob| glob.compile_matcher())
        });
        Self {
            written: written.to_owned(),
            pattern: pattern.flatten(),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.written
    }

    pub fn is_pattern(&self) -> bool {
        self.pattern.is_some()
    }

    pub fn contains(&self, moniker: &str) -> bool {
        match &self.pattern {
            // The root has no name for a `*` to match.
            Some(_) if moniker == "/" => self.written == "/**",
            Some(pattern) => pattern.is_match(moniker),
            None => self.written == moniker,
        }
    }

    pub fn unmatched(&self, at: &Location, sorted_monikers: &[&str]) -> Option<Diagnostic> {
        let is_met = self.is_pattern() && sorted_monikers.iter().any(|m| self.contains(m));
        reader::unmatched(&self.written, at, sorted_monikers).filter(|_| !is_met)
    }
}
