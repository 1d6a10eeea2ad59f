//! Diagnostics as the problems pane and the editor show them.

use amber_compiler::{Diagnostic, ExcerptLine, Severity};
use amber_widgets::Tone;
use amber_widgets::editor::Underline;
use amber_widgets::problems::{Problem, SourceLine};

use crate::context::Context;
use crate::editor::{Editor, start};

pub fn problem_rows(cx: &Context, editor: Option<&Editor>) -> Vec<Problem> {
    cx.diagnostics(editor)
        .into_iter()
        .map(|diagnostic| problem(cx, diagnostic))
        .collect()
}

fn problem(cx: &Context, diagnostic: &Diagnostic) -> Problem {
    let (folder, location) = (cx.run.folder(), diagnostic.location.as_deref());
    let related = diagnostic
        .related
        .iter()
        .map(|place| format!("{}  {}", place.position(folder), place.label));
    let source = |line: &ExcerptLine| SourceLine {
        number: line.number,
        text: line.text.clone(),
        marked: line.marked.clone(),
    };
    Problem {
        tone: tone(diagnostic),
        position: location
            .map(|place| place.position(folder))
            .unwrap_or_default(),
        message: diagnostic.message.clone(),
        excerpt: location
            .iter()
            .flat_map(|place| &place.excerpt)
            .map(source)
            .collect(),
        label: location
            .map(|place| place.label.clone())
            .unwrap_or_default(),
        advice: diagnostic.help.iter().cloned().chain(related).collect(),
    }
}

pub fn underlines(cx: &Context, editor: &Editor) -> Vec<Underline> {
    let underlines = editor.problems(cx).map(|(_, diagnostic, location)| {
        let end = (
            location.end_line.saturating_sub(1),
            location.end_column.saturating_sub(1),
        );
        Underline {
            range: start(location)..end,
            tone: tone(diagnostic),
        }
    });
    underlines.collect()
}

fn tone(diagnostic: &Diagnostic) -> Tone {
    match diagnostic.severity {
        Severity::Error => Tone::Error,
        Severity::Warning => Tone::Warning,
        Severity::Advice => Tone::Quiet,
    }
}
