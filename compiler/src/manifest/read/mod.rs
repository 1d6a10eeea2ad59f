//! Turns a JSON5 tree into a manifest, finding all its shape errors in one pass.
//!
//! A reading method returns `None` only after it has recorded an error, and reads all that it
//! can before it gives up.

mod child;
mod command;
mod program;
mod settings;
mod shape;
mod top;
mod value;
mod wiring;

pub(crate) use command::shell_words;

use super::{Manifest, ReadFile};
use crate::limits::MAX_REPORTED;
use crate::syntax::{self, Node};
use crate::{Diagnostic, Source, Span};

const SHAPE_ERROR: &str = "manifest::validation_error";

/// The tree, the manifest, and the first `{ file }` reference that failed.
pub(super) fn manifest(
    source: &Source,
    read_file: ReadFile,
) -> Result<(Node, Manifest, Option<Diagnostic>), Vec<Diagnostic>> {
    let mut reader = Reader::new(source, read_file);
    match syntax::parse_partly(source) {
        Ok(tree) => match reader.manifest(&tree) {
            Some(manifest) if reader.errors.is_empty() => Ok((tree, manifest, reader.file_error)),
            _ => Err(under_one_code(reader.errors_before(usize::MAX))),
        },
        Err(stop) => {
            // A shape error ahead of the bad syntax comes first, and often shows where a bracket
            // went missing. Later ones would only be its echoes.
            stop.partial.and_then(|tree| reader.manifest(&tree));
            let mut errors = reader.errors_before(stop.offset);
            errors.truncate(1);
            errors.push(stop.error.with_code("manifest::json5_error"));
            Err(under_one_code(errors))
        }
    }
}

/// A manifest fails under the code of its first error, so others show without theirs.
fn under_one_code(mut errors: Vec<Diagnostic>) -> Vec<Diagnostic> {
    let code = errors.first().and_then(|error| error.code.clone());
    for error in &mut errors {
        error.code.take_if(|own| Some(&*own) != code.as_ref());
    }
    errors
}

struct Reader<'a> {
    source: &'a Source,
    read_file: ReadFile<'a>,
    /// Each with the offset by which someone reading from the top would have seen it.
    errors: Vec<(usize, Diagnostic)>,
    file_error: Option<Diagnostic>,
    /// The value being read that is blamed as a whole for any mistake inside it.
    whole: Option<Span>,
    /// The manifest's version is 0.5.0 or later.
    has_settings: bool,
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source, read_file: ReadFile<'a>) -> Self {
        Self {
            source,
            read_file,
            errors: Vec::new(),
            file_error: None,
            whole: None,
            has_settings: false,
        }
    }

    fn errors_before(&mut self, offset: usize) -> Vec<Diagnostic> {
        self.errors.sort_by_key(|(seen, _)| *seen);
        let seen = self.errors.drain(..).filter(|(seen, _)| *seen <= offset);
        seen.map(|(_, error)| error).take(MAX_REPORTED).collect()
    }

    /// Whether there are enough errors to pick the first from, however many more the file has.
    fn has_enough(&self) -> bool {
        self.errors.len() >= MAX_REPORTED * 10
    }

    fn record(&mut self, seen: usize, span: &Span, mut error: Diagnostic) {
        if !self.has_enough() {
            error.code.get_or_insert_with(|| SHAPE_ERROR.to_owned());
            let seen = self.whole.as_ref().map_or(seen, |whole| whole.end);
            self.errors
                .push((seen, error.at(self.source.locate(span.clone()))));
        }
    }

    /// Records that a value is wrong.
    fn reject<T>(&mut self, node: &Node, mut error: Diagnostic) -> Option<T> {
        let blamed = self.whole.clone().unwrap_or(node.span.clone());
        if blamed != node.span {
            let exact = self.source.locate(node.span.clone());
            error = error.with_related(exact, "the mistake is here");
        }
        self.record(node.span.start, &blamed, error);
        None
    }

    /// Records that an object's fields do not fit together.
    fn reject_object<T>(&mut self, node: &Node, error: Diagnostic) -> Option<T> {
        self.record(node.span.end, &node.span, error);
        None
    }

    fn blaming<T>(&mut self, whole: Option<&Node>, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.whole, whole.map(|node| node.span.clone()));
        let value = read(self);
        self.whole = outer;
        value
    }
}
