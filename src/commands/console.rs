//! What commands write to standard output and standard error.

use std::io::{self, IsTerminal, Write};

use amber_compiler::{Diagnostic, Severity, Style};
use amber_workbench::wording::counted;

/// Writes a result. Pass the error up with `?`: a closed pipe then ends the command quietly.
pub fn print(text: impl AsRef<[u8]>) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_ref())?;
    stdout.flush()
}

/// Shows diagnostics on standard error, with a count if there are several.
pub fn report(diagnostics: &[Diagnostic]) {
    let no_colour = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let base = std::env::current_dir().unwrap_or_default();
    let style = Style {
        colour: io::stderr().is_terminal() && !no_colour,
        base: &base,
    };
    let mut blocks: Vec<String> = diagnostics
        .iter()
        .map(|diagnostic| diagnostic.render(style))
        .collect();
    let count = |severity, noun| {
        let count = diagnostics
            .iter()
            .filter(|d| d.severity == severity)
            .count();
        (count > 0).then(|| counted(count as u64, noun))
    };
    let counts: Vec<String> = [
        count(Severity::Error, "error"),
        count(Severity::Warning, "warning"),
    ]
    .into_iter()
    .flatten()
    .collect();
    if blocks.len() > 1 && !counts.is_empty() {
        blocks.push(counts.join(" and ") + "\n");
    }
    // If standard error is closed, the failure cannot be reported.
    io::stderr().write_all(blocks.join("\n").as_bytes()).ok();
}
