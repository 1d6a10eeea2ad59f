//! Splits text into lines, and joins edited lines so that each keeps the end it had.

use similar::{Algorithm, capture_diff_slices};

#[derive(Clone, Debug)]
pub struct SplitText {
    pub lines: Vec<String>,
    /// What follows each line but the last.
    ends: Vec<&'static str>,
}

impl SplitText {
    pub fn split(mut text: &str) -> Self {
        let (mut lines, mut ends) = (Vec::new(), Vec::new());
        while let Some(at) = text.find(['\r', '\n']) {
            let end = ["\r\n", "\r"]
                .into_iter()
                .find(|end| text[at..].starts_with(end))
                .unwrap_or("\n");
            lines.push(text[..at].to_owned());
            ends.push(end);
            text = &text[at + end.len()..];
        }
        lines.push(text.to_owned());
        Self { lines, ends }
    }

    /// A new line ends as the one above it does.
    pub fn join(&self, edited: &[String]) -> String {
        let kept = self.kept_ends(edited);
        let mut end = self.ends.first().copied().unwrap_or("\n");
        let mut text = String::new();
        for (index, line) in edited.iter().enumerate() {
            text.push_str(line);
            if index + 1 < edited.len() {
                end = kept.get(index).copied().flatten().unwrap_or(end);
                // A bare CR and a bare LF would read as one line end.
                text.push_str(if end == "\n" && text.ends_with('\r') {
                    "\r\n"
                } else {
                    end
                });
            }
        }
        text
    }

    fn kept_ends(&self, edited: &[String]) -> Vec<Option<&'static str>> {
        if self.ends.windows(2).all(|pair| pair[0] == pair[1]) {
            return Vec::new();
        }
        let mut kept = vec![None; edited.len()];
        for change in capture_diff_slices(Algorithm::Myers, &self.lines, edited) {
            for (old, new) in change.old_range().zip(change.new_range()) {
                kept[new] = self.ends.get(old).copied();
            }
        }
        kept
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn lines_keep_their_ends_through_edits_around_them() {
        let original = SplitText::split("a\r\nb\nc\rd\r\ne\nf");
        let join =
            |lines: &str| original.join(&lines.split(' ').map(String::from).collect::<Vec<_>>());
        assert_eq!(join("A b c d E f"), "A\r\nb\nc\rd\r\nE\nf");
        assert_eq!(join("new a b new d e f"), "new\r\na\r\nb\nnew\rd\r\ne\nf");
        assert_eq!(join("b d new e f g"), "b\nd\r\nnew\r\ne\nf\ng");
    }

    proptest! {
        #[test]
        fn unedited_text_comes_back_the_same(text in "[ab\t\r\n]{0,30}") {
            let lines = SplitText::split(&text);
            prop_assert_eq!(lines.join(&lines.lines), text);
        }

        #[test]
        fn saved_text_reads_as_it_was_edited(old in "[ab\r\n]{0,20}", new in "[ab\n]{0,20}") {
            let edited = SplitText::split(&new).lines;
            prop_assert_eq!(SplitText::split(&SplitText::split(&old).join(&edited)).lines, edited);
        }
    }
}
