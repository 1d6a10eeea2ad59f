//! What a view asks of the workbench, since it can change only its own state.

use std::path::PathBuf;

use amber_control::{Command, Notice, Severity};
use amber_keymaps::Action;
use amber_widgets::editor::Place;

use crate::editor::AfterSave;
use crate::layers::Purpose;

#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    /// Does what the action's key does among the panes.
    Act(Action),
    Select(String),
    Copy(String),
    OpenUrl(String),
    Notice(Notice),
    Send(Command),
    /// Opens a dialog. The first answer is selected, so it must be one that loses nothing.
    Ask {
        title: &'static str,
        text: String,
        answers: Vec<Answer>,
    },
    /// Opens a prompt for a search or a filter.
    Prompt(Purpose),
    /// Applies the text of that prompt.
    Query(Purpose, String),
    Edit(PathBuf, Place),
    EditExternally(PathBuf, Option<usize>),
    Save(AfterSave),
    /// Saves even though the file changed on disk.
    Overwrite(AfterSave),
    /// Goes on without saving.
    Discard(AfterSave),
}

/// Its letter, its label, and what choosing it does.
pub type Answer = (char, &'static str, Option<Effect>);

pub fn notice(severity: Severity, text: impl Into<String>) -> Option<Effect> {
    Some(Effect::Notice(Notice::new(severity, text)))
}
