//! Turns byte ranges into lines, columns and excerpts.

use std::ops::Range;
use std::sync::OnceLock;

use super::{ExcerptLine, Location, harmless};

/// A range of bytes in a [`Source`].
pub type Span = Range<usize>;

/// Characters kept before, inside and after the mark, so that a minified file stays readable.
const BEFORE: usize = 70;
const INSIDE: usize = 110;
const AFTER: usize = 50;

/// A decoded file and its name.
#[derive(Debug)]
pub struct Source {
    name: String,
    text: String,
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    /// `name` is the file's path, best absolute, or its URL.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            line_starts: OnceLock::new(),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The place of `span`, which is first clamped to the text.
    pub fn locate(&self, span: Span) -> Location {
        let start = self.text.floor_char_boundary(span.start);
        let end = self.text.floor_char_boundary(span.end).max(start);
        let (line, column) = self.position(start);
        let (end_line, end_column) = self.position(end);
        let last = (line + 1).min(self.line_starts().len());
        let excerpt = (line.saturating_sub(1).max(1)..=last)
            .map(|number| self.excerpt_line(number, (number == line).then_some(start..end)))
            .filter(|line| line.marked.is_some() || !line.text.trim().is_empty())
            .collect();
        Location {
            file: self.name.clone(),
            line,
            column,
            end_line,
            end_column,
            label: String::new(),
            excerpt,
        }
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let bytes = self.text.as_bytes();
            let ends_line = |&at: &usize| {
                bytes[at] == b'\n' || (bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n'))
            };
            let breaks = (0..bytes.len()).filter(ends_line).map(|at| at + 1);
            std::iter::once(0).chain(breaks).collect()
        })
    }

    fn position(&self, offset: usize) -> (usize, usize) {
        let starts = self.line_starts();
        let line = starts.partition_point(|&start| start <= offset);
        (
            line,
            self.text[starts[line - 1]..offset].chars().count() + 1,
        )
    }

    fn excerpt_line(&self, number: usize, mark: Option<Span>) -> ExcerptLine {
        let starts = self.line_starts();
        let from = starts[number - 1];
        let to = starts.get(number).copied().unwrap_or(self.text.len());
        let line = self.text[from..to].trim_end_matches(['\n', '\r']);
        let Some(mark) = mark else {
            return ExcerptLine {
                number,
                text: head(line, INSIDE),
                marked: None,
            };
        };
        let start = (mark.start - from).min(line.len());
        let end = (mark.end - from).min(line.len());
        let (before, inside, after) = (&line[..start], &line[start..end], &line[end..]);
        let (before, inside, after) = if line.len() <= BEFORE + AFTER {
            (drawable(before), drawable(inside), drawable(after))
        } else {
            (tail(before), head(inside, INSIDE), head(after, AFTER))
        };
        ExcerptLine {
            number,
            marked: Some(before.len()..before.len() + inside.len()),
            text: before + &inside + &after,
        }
    }
}

fn head(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((cut, _)) => drawable(&text[..cut]) + "…",
        None => drawable(text),
    }
}

fn tail(text: &str) -> String {
    match text.char_indices().nth_back(BEFORE) {
        Some((cut, _)) if cut > 0 => format!("…{}", drawable(&text[cut..])),
        _ => drawable(text),
    }
}

fn drawable(text: &str) -> String {
    harmless(&text.replace('\t', "    "))
}
