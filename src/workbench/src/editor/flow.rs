//! Opening, saving and leaving the editor, such that no edit is lost unasked.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use amber_compiler::{Diagnostic, Location};
use amber_keymaps::Action;
use amber_widgets::Tone;
use amber_widgets::editor::Place;
use amber_widgets::screen::Pane;

use super::{Check, Editor};
use crate::layers::{Intent, Purpose};
use crate::{SessionRequest, Workbench};

/// What follows a save, or the decision not to save.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Then {
    Stay,
    Close,
    Quit,
}

pub fn start(location: &Location) -> Place {
    (
        location.line.saturating_sub(1),
        location.column.saturating_sub(1),
    )
}

impl Workbench {
    /// Edits the file of the selected problem or component, or else the root manifest.
    pub(crate) fn edit(&mut self, action: Action) {
        let problem = self
            .diagnostics()
            .get(self.problems.selected)
            .and_then(|d| d.location.clone());
        let problem =
            problem.filter(|_| self.focus == Pane::Problems && action != Action::EditRoot);
        let file = match (&problem, &self.selected) {
            (Some(location), _) => location.path(),
            (None, Some(moniker)) if action != Action::EditRoot => self.run.manifest(moniker),
            _ => self.run.root_manifest(),
        };
        let Some(file) = file.map(Path::to_owned) else {
            return self.say(Tone::Warning, "that manifest is not a local file");
        };
        let place = problem.as_deref().map_or((0, 0), start);
        if action == Action::EditExternally {
            let line = problem.map(|location| location.line);
            self.requests
                .push(SessionRequest::EditExternally { file, line });
        } else if problem.is_some_and(|location| may_hold_secrets(&location)) {
            let text = format!(
                "{} may hold secrets. Show it on the screen?",
                self.run.short_path(&file)
            );
            let answers = [
                ('n', "Leave it closed", Intent::Nothing),
                ('y', "Open it", Intent::Edit(file, place)),
            ];
            self.ask("Secrets", text, answers);
        } else {
            self.open_editor(file, place);
        }
    }

    pub(crate) fn open_editor(&mut self, file: PathBuf, place: Place) {
        match Editor::open(&file) {
            Ok(editor) => self.editor.insert(editor).jump(place),
            Err(error) => {
                self.say(
                    Tone::Error,
                    format!("cannot edit {}: {error}", self.run.short_path(&file)),
                );
            }
        }
    }

    pub(crate) fn act_in_editor(&mut self, action: Action) {
        let now = self.now();
        let Some(editor) = &mut self.editor else {
            return;
        };
        let area = &mut editor.area;
        let is_changed = match action {
            Action::Undo => area.undo(),
            Action::Redo => area.redo(),
            Action::Cut => area.cut(),
            Action::Paste => area.paste(),
            _ => return self.navigate_editor(action),
        };
        if is_changed {
            editor.edited(now);
        }
    }

    fn navigate_editor(&mut self, action: Action) {
        let Some(editor) = &mut self.editor else {
            return;
        };
        match action {
            Action::Save => self.save(Then::Stay),
            // Ctrl-C on a selection means copy to nearly everyone.
            Action::Copy | Action::Quit if editor.has_selection() => {
                editor.area.copy();
                let text = editor.area.yank_text();
                self.copy(text);
            }
            Action::Copy => self.say(
                Tone::Plain,
                "select with Shift and the arrows, or the mouse",
            ),
            Action::Back if editor.has_selection() => editor.area.cancel_selection(),
            Action::Back => self.leave_editor(Then::Close),
            Action::Quit => self.leave_editor(Then::Quit),
            Action::NextMatch if editor.area.search_forward(false) => {}
            Action::PreviousMatch if editor.area.search_back(false) => {}
            Action::Search | Action::NextMatch | Action::PreviousMatch => {
                self.prompt(Purpose::Find)
            }
            Action::NextProblem => self.go_to_next_problem(),
            _ => self.act_anywhere(action),
        }
    }

    /// The problems in the editor's file, each with its index in the pane.
    pub(crate) fn problems_in_editor(&self) -> Vec<(usize, &Diagnostic, &Location)> {
        let file = self.editor.as_ref().map(Editor::path);
        let placed = (self.diagnostics().into_iter().enumerate())
            .filter_map(|(index, problem)| Some((index, problem, problem.location.as_deref()?)));
        placed
            .filter(|(.., location)| file.is_some() && location.path() == file)
            .collect()
    }

    fn go_to_next_problem(&mut self) {
        let problems = self.problems_in_editor().into_iter();
        let places: Vec<_> = problems
            .map(|(index, _, location)| (start(location), index))
            .collect();
        let Some(editor) = &mut self.editor else {
            return;
        };
        let after = places
            .iter()
            .filter(|(place, _)| *place > editor.area.cursor())
            .min();
        match after.or(places.iter().min()) {
            Some(&(place, index)) => {
                editor.jump(place);
                self.problems.selected = index;
            }
            None => self.say(Tone::Plain, "no problems in this file"),
        }
    }

    fn leave_editor(&mut self, then: Then) {
        let Some(editor) = self.editor.as_ref().filter(|editor| editor.is_modified()) else {
            return self.go_on(then);
        };
        let text = format!(
            "{} has changes that are not saved.",
            self.run.short_path(editor.path())
        );
        let answers = [
            ('s', "Save them", Intent::Save(then)),
            ('d', "Discard them", Intent::Discard(then)),
            ('c', "Continue editing", Intent::Nothing),
        ];
        self.ask("Unsaved changes", text, answers);
    }

    pub(crate) fn save(&mut self, then: Then) {
        let Some(editor) = &self.editor else { return };
        if !editor.is_modified() {
            self.say(Tone::Plain, "no changes to save");
            return self.go_on(then);
        }
        if !editor.document.changed_on_disk() {
            return self.overwrite(then);
        }
        let text = format!(
            "{} changed on disk after you opened it.",
            self.run.short_path(editor.path())
        );
        let reload = Intent::Edit(editor.path().to_owned(), editor.area.cursor());
        let answers = [
            ('c', "Continue editing", Intent::Nothing),
            ('o', "Overwrite it with my text", Intent::Overwrite(then)),
            ('r', "Reload it and discard my changes", reload),
        ];
        self.ask("Changed on disk", text, answers);
    }

    pub(crate) fn overwrite(&mut self, then: Then) {
        let Some(editor) = &mut self.editor else {
            return;
        };
        let name = self.run.short_path(editor.path());
        match editor.document.save(editor.area.lines()) {
            Ok(()) => {
                self.say(Tone::Plain, format!("saved {name}"));
                self.go_on(then);
            }
            Err(error) => self.say(Tone::Error, format!("cannot save {name}: {error}")),
        }
    }

    pub(crate) fn go_on(&mut self, then: Then) {
        if then != Then::Stay {
            self.editor = None;
        }
        if then == Then::Quit {
            self.quit();
        }
    }

    pub(crate) fn check_is_due(&self) -> Option<SystemTime> {
        self.editor.as_ref()?.check_at
    }

    pub(crate) fn take_check(&mut self) -> Option<Check> {
        let now = self.now();
        let editor = self.editor.as_mut()?;
        editor.check_at.take_if(|due| *due <= now)?;
        Some(Check {
            file: editor.path().to_owned(),
            text: editor.text(),
        })
    }

    pub(crate) fn checked(&mut self, check: &Check, diagnostics: Vec<Diagnostic>) {
        if let Some(editor) = &mut self.editor
            && editor.path() == check.file
            && editor.text() == check.text
        {
            editor.diagnostics = Some(diagnostics);
            self.stale = true;
        }
    }

    /// For an end that leaves no time to ask. Returns what to tell the user.
    pub(crate) fn rescue_edit(&self) -> Option<String> {
        let editor = self.editor.as_ref().filter(|editor| editor.is_modified())?;
        Some(match editor.document.rescue(editor.area.lines()) {
            Ok(file) => format!("your unsaved changes are in {}", file.display()),
            Err(error) => format!(
                "cannot keep the unsaved changes to {}: {error}",
                editor.path().display()
            ),
        })
    }
}

/// Problems in env files and secret files come without an excerpt.
fn may_hold_secrets(location: &Location) -> bool {
    let name = location
        .path()
        .and_then(Path::file_name)
        .unwrap_or_default()
        .to_string_lossy();
    location.excerpt.is_empty() || name.contains(".env")
}
