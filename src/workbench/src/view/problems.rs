//! Diagnostics as the problems pane and the editor show them.

use amber_compiler::{Diagnostic, ExcerptLine, Severity};
use amber_widgets::Tone;
use amber_widgets::editor::Underline;
use amber_widgets::problems::{Problem, SourceLine};

use crate::Workbench;
use crate::editor::{Editor, start};

impl Workbench {
    pub(super) fn problem_rows(&self) -> Vec<Problem> {
        self.diagnostics()
            .into_iter()
            .map(|diagnostic| self.problem(diagnostic))
            .collect()
    }

    fn problem(&self, diagnostic: &Diagnostic) -> Problem {
        let (folder, location) = (self.run.folder(), diagnostic.location.as_deref());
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

    pub(super) fn problems_caption(&self) -> &'static str {
        if self.editor.as_ref().is_some_and(Editor::is_modified) {
            "· with your changes"
        } else if self.run.problems.running_last_good {
            "· still running the last good version"
        } else {
            ""
        }
    }

    pub(super) fn select_problem_at_cursor(&mut self) {
        let Some((row, _)) = self.editor.as_ref().map(|editor| editor.area.cursor()) else {
            return;
        };
        let problems = self.problems_in_editor().into_iter();
        let here: Vec<usize> = problems
            .filter(|(.., place)| start(place).0 == row)
            .map(|found| found.0)
            .collect();
        if !here.contains(&self.problems.selected) {
            self.problems.selected = here.first().copied().unwrap_or(0);
        }
    }

    pub(super) fn underlines(&self) -> Vec<Underline> {
        let underlines = self
            .problems_in_editor()
            .into_iter()
            .map(|(_, diagnostic, location)| {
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
}

fn tone(diagnostic: &Diagnostic) -> Tone {
    match diagnostic.severity {
        Severity::Error => Tone::Error,
        Severity::Warning => Tone::Warning,
        Severity::Advice => Tone::Quiet,
    }
}
