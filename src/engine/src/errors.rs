//! Turns a diagnostic that has no place in a file into an error, and back.
//!
//! An error's first line is its message, and any others are its help.

use amber_compiler::Diagnostic;

pub fn as_error(diagnostic: Diagnostic) -> anyhow::Error {
    let lines = [diagnostic.message].into_iter().chain(diagnostic.help);
    anyhow::Error::msg(Vec::from_iter(lines).join("\n"))
}

pub fn as_diagnostic(error: &anyhow::Error) -> Diagnostic {
    let text = format!("{error:#}");
    match text.split_once('\n') {
        Some((message, help)) => Diagnostic::error(message).with_help(help),
        None => Diagnostic::error(text),
    }
}
