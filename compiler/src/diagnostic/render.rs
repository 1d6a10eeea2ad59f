//! Draws a diagnostic for the command line.

use std::path::Path;

use unicode_width::UnicodeWidthStr;

use super::{Diagnostic, ExcerptLine, Location, Severity};

const BOLD: &str = "1";
const DIM: &str = "2";
const CYAN: &str = "36";

/// How [`Diagnostic::render`] draws.
#[derive(Clone, Copy, Debug)]
pub struct Style<'a> {
    pub colour: bool,
    /// Files beneath this folder are named relative to it.
    pub base: &'a Path,
}

/// `text` with every character that a terminal would obey spelled as an escape.
pub fn harmless(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

impl Diagnostic {
    /// The whole report, with a final newline.
    pub fn render(&self, style: Style) -> String {
        let (word, marker, tint) = match self.severity {
            Severity::Error => ("error:", "×", "1;31"),
            Severity::Warning => ("warning:", "⚠", "1;33"),
            Severity::Advice => ("advice:", "☞", "1;36"),
        };
        let word = style.paint(tint, word);
        let message = style.paint(BOLD, &self.message);
        let mut lines = vec![match &self.code {
            Some(code) => format!("{word} {code}\n  {} {message}", style.paint(tint, marker)),
            None => format!("{word} {message}"),
        }];
        if let Some(location) = &self.location {
            style.excerpt(location, &location.excerpt, tint, &mut lines);
        }
        for location in &self.related {
            let marked = location.excerpt.iter().filter(|line| line.marked.is_some());
            style.excerpt(location, marked, CYAN, &mut lines);
        }
        for help in &self.help {
            let help = help.replace('\n', "\n        ");
            lines.push(format!("  {} {help}", style.paint(CYAN, "help:")));
        }
        lines.join("\n") + "\n"
    }
}

impl Style<'_> {
    fn paint(self, tint: &str, text: &str) -> String {
        if self.colour {
            format!("\x1b[{tint}m{text}\x1b[0m")
        } else {
            text.to_owned()
        }
    }

    fn excerpt<'l>(
        self,
        location: &Location,
        shown: impl IntoIterator<Item = &'l ExcerptLine>,
        tint: &str,
        lines: &mut Vec<String>,
    ) {
        let width = (location.line + 1).to_string().len().max(2);
        let gutter = |number: &str, bar: &str| self.paint(DIM, &format!(" {number:>width$} {bar}"));
        lines.push(format!(
            "{}[{}]",
            gutter("", "╭─"),
            location.position(self.base)
        ));
        for line in shown {
            let number = line.number.to_string();
            lines.push(format!("{} {}", gutter(&number, "│"), line.text));
            let Some(marked) = line.marked.clone() else {
                continue;
            };
            let cells = |span| line.text.get(span).map_or(0, UnicodeWidthStr::width);
            let indent = " ".repeat(cells(0..marked.start));
            let underline = format!("{} {}", "^".repeat(cells(marked).max(1)), location.label);
            let underline = self.paint(tint, underline.trim_end());
            lines.push(format!("{} {indent}{underline}", gutter("", "·")));
        }
        lines.push(gutter("", "╰────"));
    }
}
