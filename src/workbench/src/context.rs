//! The state that every view may read and none may change.

use std::time::SystemTime;

use amber_compiler::Diagnostic;
use amber_control::RunState;
use amber_keymaps::{Action, Mode};

use crate::Settings;
use crate::editor::Editor;

#[derive(Default)]
pub struct Context {
    pub settings: Settings,
    /// Quitting stops the run.
    pub owns_run: bool,
    pub now: Option<SystemTime>,
    pub run: RunState,
    pub selected: Option<String>,
    /// Keys go to the selected program.
    pub typing: bool,
    pub asked_to_quit: bool,
}

impl Context {
    pub fn now(&self) -> SystemTime {
        self.now.unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// The key for `action` among the panes.
    pub fn key(&self, action: Action) -> String {
        self.settings.key(Mode::Browse, action)
    }

    pub fn has_unconfirmed(&self) -> bool {
        self.run.problems.unconfirmed().next().is_some()
    }

    /// Errors first. While `editor` has unsaved changes, they are the problems of that text.
    pub fn diagnostics<'a>(&'a self, editor: Option<&'a Editor>) -> Vec<&'a Diagnostic> {
        let unsaved = editor.and_then(Editor::diagnostics);
        let compiled = unsaved.unwrap_or(&self.run.problems.diagnostics);
        let mut all: Vec<&Diagnostic> = compiled.iter().chain(&self.settings.problem).collect();
        all.sort_by_key(|diagnostic| diagnostic.severity);
        all
    }
}
