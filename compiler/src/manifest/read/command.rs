//! Reads interpolated text, file references, arguments and environment values.

use super::Reader;
use super::shape::{self, Fields};
use crate::Diagnostic;
use crate::scenario::{Argument, EnvValue, Guard, Interpolated, When, Words};
use crate::syntax::{Kind, Node};

const BARE_PATH: &str =
    "write the bare path, without `${}`, as in \"config.debug\" or \"slots.peers\"";

fn interpolate(text: &str) -> Result<Interpolated, Diagnostic> {
    text.parse().map_err(|message: String| {
        let help = if message.starts_with("`${bindings") {
            "`${bindings.*}` was removed: the consumer reads its own \"${slots.NAME.url}\""
        } else {
            "amber fills in `${config.PATH}`, `${slots.NAME.url}` and `${item}`\nfor a shell variable, write `$NAME` without braces; for a setting, declare it in `config_schema`"
        };
        Diagnostic::coded("manifest::invalid_interpolation", message).with_help(help)
    })
}

pub(crate) fn shell_words(text: &str) -> Result<Vec<Interpolated>, Diagnostic> {
    let words = shlex::split(text).ok_or_else(|| {
        Diagnostic::coded(
            "manifest::unclosed_quote",
            "this command has an open quote or ends in `\\`",
        )
        .with_help(
            "close the quote, or write the command as a list with one string for each argument",
        )
    })?;
    let normalized = |word: &String| interpolate(word).map(Interpolated::normalized);
    words.iter().map(normalized).collect()
}

fn is_text(node: &Node) -> bool {
    node.as_str().is_some() || node.get("file").is_some()
}

impl Reader<'_> {
    fn parse_inline<T>(
        &mut self,
        node: &Node,
        parse: fn(&str) -> Result<T, Diagnostic>,
    ) -> Option<T> {
        match parse(self.str(node)?) {
            Ok(value) => Some(value),
            Err(error) => self.reject(node, error.with_code(super::SHAPE_ERROR)),
        }
    }

    /// Parses a string, or the content of the file that stands for one.
    fn parse_text<T: Default>(
        &mut self,
        node: &Node,
        parse: fn(&str) -> Result<T, Diagnostic>,
    ) -> Option<T> {
        if node.get("file").is_none() {
            return self.parse_inline(node, parse);
        }
        let fields = self.fields(node, &shape::FILE)?;
        let path = self.required(fields, "file", Self::str)?;
        let parsed = (self.read_file)(path)
            .map_err(|cause| {
                let message = format!("cannot use the file `{path}`: {cause}");
                Diagnostic::coded("manifest::program_file_reference", message)
            })
            .and_then(|content| parse(&content));
        Some(parsed.unwrap_or_else(|error| {
            let location = self.source.locate(node.span.clone());
            self.file_error.get_or_insert(error.at(location));
            T::default()
        }))
    }

    /// An interpolated string that the digest covers exactly as written.
    pub(super) fn verbatim_inline(&mut self, node: &Node) -> Option<Interpolated> {
        self.parse_inline(node, interpolate)
    }

    pub(super) fn inline(&mut self, node: &Node) -> Option<Interpolated> {
        self.verbatim_inline(node).map(Interpolated::normalized)
    }

    pub(super) fn verbatim_text(&mut self, node: &Node) -> Option<Interpolated> {
        self.parse_text(node, interpolate)
    }

    fn text(&mut self, node: &Node) -> Option<Interpolated> {
        self.verbatim_text(node).map(Interpolated::normalized)
    }

    /// A list, or one text that is split into shell words.
    fn words<T: From<Interpolated>>(
        &mut self,
        node: &Node,
        item: fn(&mut Self, &Node) -> Option<T>,
    ) -> Option<Vec<T>> {
        if is_text(node) {
            let words = self.parse_text(node, shell_words)?;
            return Some(words.into_iter().map(T::from).collect());
        }
        match node.kind {
            Kind::Array(_) => self.list(node, item),
            _ => self.mismatch(node, "a list of arguments, or a command in one string"),
        }
    }

    pub(super) fn command(&mut self, node: &Node) -> Option<Vec<Argument>> {
        self.words(node, Self::argument)
    }

    fn argument(&mut self, node: &Node) -> Option<Argument> {
        if is_text(node) || node.as_object().is_none() {
            return self.blaming(Some(node), |r| r.text(node).map(Argument::from));
        }
        let fields = self.fields(node, &shape::ARGUMENT)?;
        let guard = self.guard(fields);
        self.blaming(Some(node), |r| {
            let join = r.optional(fields, "join", Self::string);
            let problem = match (fields.given("arg"), fields.given("argv")) {
                (Some(_), Some(_)) | (None, None) => {
                    "an argument needs exactly one of `arg` and `argv`"
                }
                (None, _) if join.is_some() => {
                    "`join` makes one argument, so it needs `arg`, not `argv`"
                }
                _ if join.is_some() && fields.given("each").is_none() => "`join` needs `each`",
                (Some(arg), None) => {
                    let words = Words::Arg(r.text(arg)?);
                    return Some(Argument { guard, join, words });
                }
                (None, Some(argv)) => {
                    let words = Words::Argv(r.words(argv, Self::text)?);
                    return Some(Argument { guard, join, words });
                }
            };
            r.reject_object(node, Diagnostic::error(problem))
        })
    }

    pub(super) fn env_value(&mut self, node: &Node) -> Option<EnvValue> {
        self.blaming(Some(node), |r| {
            if is_text(node) || node.as_object().is_none() {
                return r.text(node).map(EnvValue::from);
            }
            let fields = r.fields(node, &shape::ENV_VALUE)?;
            let guard = r.guard(fields);
            let join = r.optional(fields, "join", Self::string);
            let value = r.required(fields, "value", Self::text)?;
            if fields.given("each").is_some() != fields.given("join").is_some() {
                let error = Diagnostic::error("in `env`, `each` and `join` come together")
                    .with_help("a variable holds one value: `{ each: \"config.tags\", value: \"${item}\", join: \",\" }`");
                return r.reject_object(node, error);
            }
            Some(EnvValue { guard, join, value })
        })
    }

    pub(super) fn guard(&mut self, fields: Fields) -> Guard {
        Guard {
            when: self.optional(fields, "when", Self::when),
            each: self.optional(fields, "each", |r, node| {
                r.parse_inline(node, |text| {
                    text.parse()
                        .map_err(|message: String| Diagnostic::error(message).with_help(BARE_PATH))
                })
            }),
        }
    }

    fn when(&mut self, node: &Node) -> Option<When> {
        let text = self.str(node)?;
        let mut error = match text.parse::<When>() {
            Ok(when) => return Some(when),
            Err(message) => Diagnostic::error(message).with_help(BARE_PATH),
        };
        if matches!(
            text.split('.').next(),
            Some("config" | "slots" | "item" | "")
        ) {
            error = error.with_code("manifest::invalid_when_path");
        }
        self.reject(node, error)
    }
}
