//! Guesses which name a misspelt one was meant to be.

use super::{Diagnostic, harmless};

/// Longer names are not typed by hand, and comparing them costs the square of their length.
const LONGEST: usize = 100;

/// The candidate closest to `name`, if it is close enough to be a slip of the keyboard.
/// Case, `_` and `-` are ignored.
pub fn nearest<'a, S: AsRef<str> + ?Sized + 'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a S>,
) -> Option<&'a str> {
    let wanted = fold(name);
    let allowed = (wanted.chars().count() / 3).max(1);
    candidates
        .into_iter()
        .map(AsRef::as_ref)
        .filter(|candidate| *candidate != name && candidate.len().max(name.len()) <= LONGEST)
        .map(|candidate| (strsim::osa_distance(&wanted, &fold(candidate)), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

fn fold(name: &str) -> String {
    name.to_lowercase().replace(['_', '-'], "")
}

/// The first few `names`, in backticks and separated by commas.
pub(crate) fn listed<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    const SHOWN: usize = 16;
    let mut names = names.into_iter();
    let shown = names.by_ref().take(SHOWN);
    let shown: Vec<_> = shown
        .map(|name| format!("`{}`", harmless(name.as_ref())))
        .collect();
    shown.join(", ") + if names.next().is_some() { ", …" } else { "" }
}

impl Diagnostic {
    /// Names the candidate nearest to `name`, or else lists them all after `heading`.
    #[must_use]
    pub fn suggest<'a, S: AsRef<str> + ?Sized + 'a>(
        mut self,
        name: &str,
        heading: &str,
        candidates: impl IntoIterator<Item = &'a S>,
    ) -> Self {
        // Longer lists are generated, and so are the mistakes made against them.
        const CONSIDERED: usize = 500;
        let candidates: Vec<&str> = candidates
            .into_iter()
            .take(CONSIDERED)
            .map(AsRef::as_ref)
            .collect();
        match nearest(name, &candidates) {
            Some(near) => {
                self.message += &format!("; did you mean `{}`?", harmless(near));
                self
            }
            None if candidates.is_empty() => self,
            None => self.with_help(format!("{heading}: {}", listed(candidates))),
        }
    }
}
