//! Reads a JSON5 settings file, and reports all of its mistakes in one pass.

use amber_compiler::scenario::Settings;
use amber_compiler::syntax::{self, Kind, Member, Node};
use amber_compiler::{Diagnostic, Location, Source, Span};

use crate::inputs::TextFile;

pub(super) struct Reader<'a> {
    source: Source,
    diagnostics: &'a mut Vec<Diagnostic>,
}

impl<'a> Reader<'a> {
    pub fn open(file: &TextFile, diagnostics: &'a mut Vec<Diagnostic>) -> Option<(Self, Node)> {
        let parsed = file.read().and_then(|s| Ok((syntax::parse(&s)?, s)));
        let (root, source) = parsed.map_err(|error| diagnostics.push(error)).ok()?;
        Some((
            Self {
                source,
                diagnostics,
            },
            root,
        ))
    }

    pub fn locate(&self, span: &Span) -> Location {
        self.source.locate(span.clone())
    }

    pub fn report(&mut self, span: &Span, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic.at(self.locate(span)));
    }

    /// An object's members. A repeated key is an error, since one of the two would be lost.
    pub fn members<'n>(&mut self, node: Option<&'n Node>) -> &'n [Member] {
        let Some(object) = node.and_then(|n| self.expect(n, "an object", n.as_object())) else {
            return &[];
        };
        for (first, second) in object.repeats() {
            let error = Diagnostic::error(format!("`{}` is given twice", second.key))
                .with_related(self.locate(&first.key_span), "first here");
            self.report(&second.key_span, error);
        }
        object.members()
    }

    /// Warns of each key of an object that is not one of `known`.
    pub fn fields(&mut self, node: &Node, known: &[&str]) {
        for Member { key, key_span, .. } in self.members(Some(node)) {
            if !known.contains(&key.as_str()) {
                let warning = Diagnostic::warning(format!("unknown field `{key}` is ignored"));
                self.report(key_span, warning.suggest(key, "fields", known));
            }
        }
    }

    pub fn required<'n>(&mut self, node: &'n Node, key: &str) -> Option<&'n Node> {
        if node.as_object().is_some() && node.get(key).is_none() {
            let opening = node.span.start..node.span.start + 1;
            self.report(&opening, Diagnostic::error(format!("`{key}` is missing")));
        }
        node.get(key)
    }

    pub fn string<'n>(&mut self, node: &'n Node) -> Option<&'n str> {
        self.expect(node, "a string", node.as_str())
    }

    pub fn list<'n>(&mut self, node: &'n Node) -> &'n [Node] {
        self.expect(node, "a list", node.as_array()).unwrap_or(&[])
    }

    pub fn boolean(&mut self, node: &Node) -> Option<bool> {
        match node.kind {
            Kind::Bool(value) => Some(value),
            _ => self.expect(node, "`true` or `false`", None),
        }
    }

    pub fn one_of<T: Copy>(&mut self, node: &Node, options: &[(&str, T)]) -> Option<T> {
        let text = self.string(node)?;
        let found = options.iter().find(|(name, _)| *name == text);
        if found.is_none() {
            let names: Vec<&str> = options.iter().map(|(name, _)| *name).collect();
            let error = Diagnostic::error(format!("`{text}` is not allowed here"));
            self.report(&node.span, error.suggest(text, "choices", &names));
        }
        found.map(|(_, value)| *value)
    }

    pub fn settings(&mut self, node: &Node) -> Settings {
        Settings::read(&self.source, node, self.diagnostics)
    }

    pub fn version(&mut self, node: &Node, supported: u64) {
        if node.to_value() != supported {
            let message = format!("this amber reads only `version: {supported}` of this file");
            self.report(&node.span, Diagnostic::error(message));
        }
    }

    fn expect<T>(&mut self, node: &Node, expected: &str, value: Option<T>) -> Option<T> {
        if value.is_none() {
            let message = format!("expected {expected}, found {}", node.describe());
            self.report(&node.span, Diagnostic::error(message));
        }
        value
    }
}

/// A warning, if a settings file names a program that is not there. It may be created later.
pub(super) fn unmatched(
    moniker: &str,
    at: &Location,
    sorted_monikers: &[&str],
) -> Option<Diagnostic> {
    sorted_monikers.binary_search(&moniker).err()?;
    let warning = Diagnostic::warning(format!("`{moniker}` is no program of this run"));
    Some(
        warning
            .at(at.clone())
            .suggest(moniker, "programs", sorted_monikers),
    )
}
