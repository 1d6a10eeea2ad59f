//! Reads the settings of a program, in a manifest or in `workbench.json5`.

use std::str::FromStr;

use super::{Reader, shape};
use crate::scenario::{Argument, Settings, Stop};
use crate::syntax::{Kind, Node};
use crate::{Diagnostic, Source};

impl Settings {
    /// Reads the [`Self::KEYS`] of an object, and leaves its other keys to the caller.
    pub fn read(source: &Source, node: &Node, errors: &mut Vec<Diagnostic>) -> Self {
        let mut read_file = |_: &str| Err("only a manifest can refer to a file".to_owned());
        let mut reader = Reader::new(source, &mut read_file);
        let settings = reader.settings(node);
        errors.extend(reader.errors_before(usize::MAX));
        errors.extend(reader.file_error);
        settings
    }
}

impl Reader<'_> {
    pub(super) fn settings(&mut self, node: &Node) -> Settings {
        let given = |key| node.get(key).filter(|node| node.kind != Kind::Null);
        Settings {
            command: given("command").and_then(|node| self.whole_command(node)),
            direct: given("direct").and_then(|node| self.whole_command(node)),
            cwd: given("cwd").and_then(|node| self.host_path(node)),
            reads: given("reads").and_then(|node| self.host_paths(node)),
            writes: given("writes").and_then(|node| self.host_paths(node)),
            env_file: given("env_file").and_then(|node| self.host_paths(node)),
            stop: given("stop").and_then(|node| self.stop(node)),
        }
    }

    fn whole_command(&mut self, node: &Node) -> Option<Vec<Argument>> {
        let before = self.errors.len();
        let words = self.command(node)?;
        if words.is_empty() && self.errors.len() == before && self.file_error.is_none() {
            let error = Diagnostic::error("a command cannot be empty");
            return self.reject(node, error.with_help("write it as in \"python app.py\""));
        }
        Some(words)
    }

    fn host_paths(&mut self, node: &Node) -> Option<Vec<String>> {
        match node.kind {
            Kind::String(_) => Some(vec![self.host_path(node)?]),
            _ => self.list(node, Self::host_path),
        }
    }

    fn host_path(&mut self, node: &Node) -> Option<String> {
        let path = self.str(node)?;
        let (problem, help) = if path.is_empty() || path.contains('\0') {
            ("this is not a path", "\".\" is the folder of this file")
        } else if path.contains("${") {
            ("a path is not interpolated", "write it out in full")
        } else {
            return Some(path.to_owned());
        };
        self.reject(node, Diagnostic::error(problem).with_help(help))
    }

    fn stop(&mut self, node: &Node) -> Option<Stop> {
        let fields = self.fields(node, &shape::STOP)?;
        Some(Stop {
            signal: self.optional(fields, "signal", Self::parsed),
            grace: self.optional(fields, "grace", |r, node| match &node.kind {
                Kind::Number(count) => {
                    let error = Diagnostic::error("a duration needs a unit");
                    r.reject(node, error.with_help(format!("write \"{count}s\"")))
                }
                _ => r.parsed(node),
            }),
        })
    }

    fn parsed<T: FromStr<Err = String>>(&mut self, node: &Node) -> Option<T> {
        match self.str(node)?.parse() {
            Ok(value) => Some(value),
            Err(problem) => self.reject(node, Diagnostic::error(problem)),
        }
    }
}
