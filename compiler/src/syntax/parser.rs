//! Walks brackets and punctuation, and explains the usual slips.

use json5::char::{is_json5_line_terminator, is_json5_whitespace};

use super::{Kind, Member, Node, Object, layout, scalar};
use crate::limits::MAX_NESTING;
use crate::{Diagnostic, Source, Span};

type Parsed<T> = Result<T, Diagnostic>;

/// A syntax error, and how much of the text was read before it.
pub(crate) struct Stop {
    pub offset: usize,
    pub error: Diagnostic,
    /// What was read. A list or object that the error cut short ends at `usize::MAX`.
    pub partial: Option<Node>,
}

pub(crate) fn parse_partly(source: &Source) -> Result<Node, Box<Stop>> {
    let mut parser = Parser {
        source,
        at: 0,
        open: Vec::new(),
        error: None,
    };
    let (partial, error) = match parser.value() {
        Err(error) => (None, error),
        Ok(node) => match parser.error.take().map_or_else(|| parser.end(&node), Err) {
            Ok(()) => return Ok(node),
            Err(error) => {
                let unbalanced = parser
                    .rest()
                    .chars()
                    .next()
                    .is_none_or(|next| "}]:".contains(next));
                let error = match unbalanced && !parser.open.is_empty() {
                    true => layout::suspect_bracket(error, source, &node),
                    false => error,
                };
                (Some(node), error)
            }
        },
    };
    Err(Box::new(Stop {
        offset: parser.at,
        error,
        partial,
    }))
}

struct Parser<'a> {
    source: &'a Source,
    at: usize,
    /// Offsets of the brackets not yet closed.
    open: Vec<usize>,
    /// Once set, every open bracket returns the items it has.
    error: Option<Diagnostic>,
}

impl<'a> Parser<'a> {
    fn rest(&self) -> &'a str {
        &self.source.text()[self.at..]
    }

    fn error(&self, span: Span, message: impl AsRef<str>) -> Diagnostic {
        Diagnostic::error(message).at(self.source.locate(span))
    }

    fn skip_blank(&mut self) -> Parsed<()> {
        loop {
            let rest = self.rest().trim_start_matches(is_json5_whitespace);
            self.at = self.source.text().len() - rest.len();
            if rest.starts_with("//") {
                self.at += rest.find(is_json5_line_terminator).unwrap_or(rest.len());
            } else if let Some(comment) = rest.strip_prefix("/*") {
                let length = comment.find("*/").ok_or_else(|| self.unclosed_comment())?;
                self.at += length + "/**/".len();
            } else {
                return Ok(());
            }
        }
    }

    /// The first character of the next token.
    fn peek(&mut self) -> Parsed<char> {
        self.skip_blank()?;
        self.rest().chars().next().ok_or_else(|| self.early_end())
    }

    /// The run of characters up to the next punctuation or blank, and at least one.
    fn word(&self) -> &'a str {
        let rest = self.rest();
        let ends = |c: char| is_json5_whitespace(c) || "{}[],:=;/\"'".contains(c);
        let length = rest.find(ends).unwrap_or(rest.len());
        &rest[..rest.ceil_char_boundary(length.max(1))]
    }

    fn value(&mut self) -> Parsed<Node> {
        let first = self.peek()?;
        let start = self.at;
        let kind = match first {
            '{' => Kind::Object(Object::new(self.sequence('}', Self::member)?)),
            '[' => Kind::Array(self.sequence(']', Self::value)?),
            '"' | '\'' => Kind::String(self.string(first)?),
            _ => {
                let word = self.word();
                let kind = scalar::bare_value(word).ok_or_else(|| self.bad_value())?;
                self.at += word.len();
                kind
            }
        };
        let span = start..self.error.as_ref().map_or(self.at, |_| usize::MAX);
        Ok(Node { span, kind })
    }

    fn sequence<T>(&mut self, close: char, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        if self.open.len() == MAX_NESTING {
            let message = format!("values are nested more than {MAX_NESTING} deep");
            return Err(self.error(self.at..self.at + 1, message));
        }
        self.open.push(self.at);
        self.at += 1;
        let mut items = Vec::new();
        if let Err(error) = self.items(close, item, &mut items) {
            self.error = Some(error);
        }
        // Every manifest keeps its tree, and most of its brackets hold one item or two.
        items.shrink_to_fit();
        Ok(items)
    }

    fn items<T>(
        &mut self,
        close: char,
        item: fn(&mut Self) -> Parsed<T>,
        items: &mut Vec<T>,
    ) -> Parsed<()> {
        while self.peek()? != close {
            items.push(item(self)?);
            self.error.take().map_or(Ok(()), Err)?;
            let end = self.at;
            match self.peek()? {
                ',' => self.at += 1,
                next if next == close => {}
                next => return Err(self.missing_comma(end, next, close)),
            }
        }
        self.at += 1;
        self.open.pop();
        Ok(())
    }

    fn member(&mut self) -> Parsed<Member> {
        let first = self.peek()?;
        let start = self.at;
        let key = if matches!(first, '"' | '\'') {
            self.string(first)?
        } else {
            let word = self.word();
            let key = scalar::bare_key(word).ok_or_else(|| self.bad_key())?;
            self.at += word.len();
            key
        };
        let key_span = start..self.at;
        if self.peek()? != ':' {
            let written = &self.source.text()[key_span];
            return Err(self
                .unexpected(&format!("`:` after `{written}`"))
                .with_help(format!("a field is written `{written}: value,`")));
        }
        self.at += 1;
        let value = self.value()?;
        Ok(Member {
            key,
            key_span,
            value,
        })
    }

    fn string(&mut self, quote: char) -> Parsed<String> {
        let (start, rest) = (self.at, self.rest());
        let mut chars = rest.char_indices().skip(1).peekable();
        while let Some((offset, c)) = chars.next() {
            if c == quote {
                self.at += offset + 1;
                return scalar::string(&rest[..=offset]).ok_or_else(|| {
                    self.error(start..self.at, "this string has an invalid escape")
                        .with_help("write `\\\\` for a backslash, as in \"C:\\\\users\"")
                });
            } else if c == '\n' || c == '\r' {
                break;
            } else if c == '\\' && chars.next().is_some_and(|(_, escaped)| escaped == '\r') {
                chars.next_if(|(_, next)| *next == '\n');
            }
        }
        Err(self
            .error(start..start + 1, "this string is never closed")
            .with_help(format!(
                "end it with {quote} on the same line; write `\\n` for a line break"
            )))
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let word = self.word();
        let found = match word {
            "\"" | "'" => "a string".to_owned(),
            _ => format!("`{}`", &word[..word.floor_char_boundary(60)]),
        };
        let message = format!("expected {expected}, found {found}");
        self.error(self.at..self.at + word.len(), message)
    }

    fn bad_value(&self) -> Diagnostic {
        let error = self.unexpected("a value");
        match self.word() {
            "True" | "False" | "None" => error.with_help("write `true`, `false` or `null`"),
            "," | "}" | "]" | ":" => error,
            _ => error.with_help(
                self.foreign_syntax()
                    .unwrap_or("text needs quotes around it"),
            ),
        }
    }

    fn bad_key(&self) -> Diagnostic {
        let error = self.unexpected("a field name or `}`");
        match self.word() {
            "," | "{" | "[" | "]" | ":" => error,
            _ => error.with_help(self.foreign_syntax().unwrap_or(
                "a name needs quotes unless it is only letters, digits and `_`, as in \"my-name\"",
            )),
        }
    }

    /// Advice for a token that comes from a word processor or another language.
    fn foreign_syntax(&self) -> Option<&'static str> {
        match self.rest().chars().next()? {
            '`' if self.rest().starts_with("```") => {
                Some("remove this Markdown fence, and the one at the end")
            }
            '#' => Some("a comment starts with `//`, and text needs quotes around it"),
            '“' | '”' | '‘' | '’' | '`' => Some("use straight quotes: \" or '"),
            _ => None,
        }
    }

    fn missing_comma(&self, previous_end: usize, next: char, close: char) -> Diagnostic {
        let error = self.unexpected(&format!("`,` or `{close}`"));
        if let ('}' | ']' | ':', Some(&open)) = (next, self.open.last()) {
            let label = format!("this needs its `{close}` first");
            return error.with_related(self.source.locate(open..open + 1), label);
        }
        match self.foreign_syntax() {
            Some(help) => error.with_help(help),
            None => error
                .with_related(
                    self.source.locate(previous_end..previous_end),
                    "add a comma here",
                )
                .with_help("fields and list items are separated by commas"),
        }
    }

    fn early_end(&self) -> Diagnostic {
        let Some(&open) = self.open.last() else {
            return self.error(0..0, "the file is empty; expected `{`");
        };
        let bracket = &self.source.text()[open..=open];
        let close = if bracket == "{" { '}' } else { ']' };
        self.error(open..open + 1, format!("this `{bracket}` is never closed"))
            .with_help(format!(
                "a `{close}` is missing: at the end of the file, or after a value nested in this one"
            ))
    }

    fn unclosed_comment(&self) -> Diagnostic {
        let comment = self.at..self.at + 2;
        if self.open.is_empty() {
            return self.error(comment, "this comment is never closed");
        }
        self.early_end()
            .with_related(self.source.locate(comment), "this comment has no `*/`")
    }

    fn end(&mut self, node: &Node) -> Parsed<()> {
        self.skip_blank()?;
        if self.rest().is_empty() {
            return Ok(());
        }
        let last = self.source.locate(node.span.end - 1..node.span.end);
        Err(self
            .unexpected("the end of the file")
            .with_related(last, "the outermost value ends here")
            .with_help("look for one closing bracket too many above"))
    }
}
