//! Choosing the file to edit, and what actions and the mouse do in the editor.

use std::path::Path;

use amber_compiler::{Diagnostic, Location};
use amber_control::Severity;
use amber_keymaps::Action;
use amber_widgets::editor::Place;
use crossterm::event::{MouseButton, MouseEvent, MouseEventKind};
use ratatui::layout::Position;

use super::{AfterSave, Editor};
use crate::WHEEL_ROWS;
use crate::context::Context;
use crate::effect::{Effect, notice};
use crate::layers::Purpose;

pub fn start(location: &Location) -> Place {
    (
        location.line.saturating_sub(1),
        location.column.saturating_sub(1),
    )
}

/// Edits the file of `problem` or of the selected component, or else the root manifest.
pub fn choose_file(cx: &Context, action: Action, problem: Option<&Location>) -> Option<Effect> {
    let problem = problem.filter(|_| action != Action::EditRoot);
    let file = match (problem, &cx.selected) {
        (Some(location), _) => location.path(),
        (None, Some(moniker)) if action != Action::EditRoot => cx.run.manifest(moniker),
        _ => cx.run.root_manifest(),
    };
    let Some(file) = file else {
        return notice(Severity::Warning, "that manifest is not a local file");
    };
    let edit = Effect::Edit(file.to_owned(), problem.map_or((0, 0), start));
    Some(if action == Action::EditExternally {
        Effect::EditExternally(file.to_owned(), problem.map(|location| location.line))
    } else if problem.is_some_and(may_hold_secrets) {
        let name = cx.run.short_path(file);
        Effect::Ask {
            title: "Secrets",
            text: format!("{name} may hold secrets. Show it on the screen?"),
            answers: vec![('n', "Leave it closed", None), ('y', "Open it", Some(edit))],
        }
    } else {
        edit
    })
}

impl Editor {
    /// `problem` is the index of the selected problem.
    pub fn act(&mut self, action: Action, cx: &Context, problem: &mut usize) -> Option<Effect> {
        let is_changed = match action {
            Action::Undo => self.area.undo(),
            Action::Redo => self.area.redo(),
            Action::Cut => self.area.cut(),
            Action::Paste => self.area.paste(),
            Action::NextProblem => return self.go_to_next_problem(cx, problem),
            _ => return self.navigate(action, cx),
        };
        if is_changed {
            self.edited(cx.now());
        }
        None
    }

    fn navigate(&mut self, action: Action, cx: &Context) -> Option<Effect> {
        match action {
            Action::Save if self.is_modified() => Some(Effect::Save(AfterSave::Stay)),
            Action::Save => notice(Severity::Info, "no changes to save"),
            // Ctrl-C on a selection means copy to nearly everyone.
            Action::Copy | Action::Quit if self.has_selection() => {
                self.area.copy();
                Some(Effect::Copy(self.area.yank_text()))
            }
            Action::Copy => notice(
                Severity::Info,
                "select with Shift and the arrows, or the mouse",
            ),
            Action::Back if self.has_selection() => {
                self.area.cancel_selection();
                None
            }
            Action::Back => Some(self.leave(AfterSave::Close, cx)),
            Action::Quit => Some(self.leave(AfterSave::Quit, cx)),
            Action::NextMatch if self.area.search_forward(false) => None,
            Action::PreviousMatch if self.area.search_back(false) => None,
            Action::Search | Action::NextMatch | Action::PreviousMatch => {
                Some(Effect::Prompt(Purpose::Find))
            }
            Action::Help | Action::Palette | Action::Redraw | Action::Mouse => {
                Some(Effect::Act(action))
            }
            _ => None,
        }
    }

    pub fn mouse(&mut self, mouse: MouseEvent) {
        let at = Position::new(mouse.column, mouse.row);
        let place = self.viewport.place_at(at, self.area.lines());
        match mouse.kind {
            MouseEventKind::Down(MouseButton::Left) => self.jump(place),
            MouseEventKind::Drag(MouseButton::Left) => {
                if !self.area.is_selecting() {
                    self.area.start_selection();
                }
                self.extend_to(place);
            }
            MouseEventKind::ScrollDown => self.move_lines(WHEEL_ROWS as isize),
            MouseEventKind::ScrollUp => self.move_lines(-(WHEEL_ROWS as isize)),
            _ => {}
        }
    }

    /// The problems in this file, each with its index in the problems pane.
    pub fn problems<'a>(
        &'a self,
        cx: &'a Context,
    ) -> impl Iterator<Item = (usize, &'a Diagnostic, &'a Location)> {
        (cx.diagnostics(Some(self)).into_iter().enumerate())
            .filter_map(|(index, problem)| Some((index, problem, problem.location.as_deref()?)))
            .filter(|(.., location)| location.path() == Some(self.path()))
    }

    /// The first problem on the cursor's line, unless `selected` is on that line too.
    pub fn problem_at_cursor(&self, cx: &Context, selected: usize) -> usize {
        let here = self
            .problems(cx)
            .filter(|(.., place)| start(place).0 == self.area.cursor().0);
        let here = here.map(|(index, ..)| index);
        here.min_by_key(|index| *index != selected).unwrap_or(0)
    }

    fn go_to_next_problem(&mut self, cx: &Context, selected: &mut usize) -> Option<Effect> {
        let places = self
            .problems(cx)
            .map(|(index, _, location)| (start(location), index));
        let next = places.min_by_key(|&(place, index)| (place <= self.area.cursor(), place, index));
        let Some((place, index)) = next else {
            return notice(Severity::Info, "no problems in this file");
        };
        self.jump(place);
        *selected = index;
        None
    }

    fn leave(&self, after: AfterSave, cx: &Context) -> Effect {
        if !self.is_modified() {
            return Effect::Discard(after);
        }
        let name = cx.run.short_path(self.path());
        Effect::Ask {
            title: "Unsaved changes",
            text: format!("{name} has changes that are not saved."),
            answers: vec![
                ('s', "Save them", Some(Effect::Save(after))),
                ('d', "Discard them", Some(Effect::Discard(after))),
                ('c', "Continue editing", None),
            ],
        }
    }
}

/// Problems in env files and secret files come without an excerpt.
fn may_hold_secrets(location: &Location) -> bool {
    let name = location
        .path()
        .and_then(Path::file_name)
        .unwrap_or_default();
    location.excerpt.is_empty() || name.to_string_lossy().contains(".env")
}
