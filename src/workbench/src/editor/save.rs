//! Saving, which runs off the screen's loop because it waits for the disk.

use amber_control::Severity;

use super::{Document, Editor};
use crate::context::Context;
use crate::effect::{Effect, notice};

/// What follows a save, or the decision not to save.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AfterSave {
    Stay,
    Close,
    Quit,
}

pub struct SaveJob {
    document: Document,
    lines: Vec<String>,
    overwrites: bool,
    after: AfterSave,
}

pub enum SaveOutcome {
    Written(Box<Document>, AfterSave),
    ChangedOnDisk(AfterSave),
    Failed(anyhow::Error),
}

impl SaveJob {
    /// It blocks.
    pub fn run(mut self) -> SaveOutcome {
        if !self.overwrites && self.document.changed_on_disk() {
            return SaveOutcome::ChangedOnDisk(self.after);
        }
        match self.document.save(&self.lines) {
            Ok(()) => SaveOutcome::Written(Box::new(self.document), self.after),
            Err(error) => SaveOutcome::Failed(error),
        }
    }
}

impl Editor {
    pub fn save_job(&self, after: AfterSave, overwrites: bool) -> SaveJob {
        SaveJob {
            document: self.document.clone(),
            lines: self.area.lines().to_vec(),
            overwrites,
            after,
        }
    }

    /// Returns what to tell or ask the user, and what follows.
    pub fn saved(&mut self, outcome: SaveOutcome, cx: &Context) -> (Option<Effect>, AfterSave) {
        let name = cx.run.short_path(self.path());
        let effect = match outcome {
            SaveOutcome::Written(document, after) => {
                self.document = *document;
                return (notice(Severity::Info, format!("saved {name}")), after);
            }
            SaveOutcome::Failed(error) => {
                notice(Severity::Error, format!("cannot save {name}: {error}"))
            }
            SaveOutcome::ChangedOnDisk(after) => {
                let reload = Effect::Edit(self.path().to_owned(), self.area.cursor());
                Some(Effect::Ask {
                    title: "Changed on disk",
                    text: format!("{name} changed on disk after you opened it."),
                    answers: vec![
                        ('c', "Continue editing", None),
                        (
                            'o',
                            "Overwrite it with my text",
                            Some(Effect::Overwrite(after)),
                        ),
                        ('r', "Reload it and discard my changes", Some(reload)),
                    ],
                })
            }
        };
        (effect, AfterSave::Stay)
    }

    /// For an exit that leaves no time to ask. Returns what to tell the user.
    pub fn rescue(&self) -> Option<String> {
        self.is_modified()
            .then(|| match self.document.rescue(self.area.lines()) {
                Ok(file) => format!("your unsaved changes are in {}", file.display()),
                Err(error) => format!(
                    "cannot keep the unsaved changes to {}: {error}",
                    self.path().display()
                ),
            })
    }
}
