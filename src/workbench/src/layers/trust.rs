//! The question about paths outside the project.

use amber_control::Command;

use super::Intent;
use crate::Workbench;

/// Only what is shown is confirmed, and this much fits a small screen.
const MOST_SHOWN_BYTES: usize = 320;

impl Workbench {
    pub(crate) fn has_unconfirmed(&self) -> bool {
        self.run.problems.unconfirmed().next().is_some()
    }

    /// Asks once for each path. The key for inputs asks again.
    pub(super) fn is_trust_due(&self) -> bool {
        self.run
            .problems
            .unconfirmed()
            .any(|q| !self.asked_to_trust.contains(q))
    }

    /// Once some are confirmed, those that did not fit the dialog are asked next.
    pub(crate) fn update_trust(&mut self) {
        let waiting = Vec::from_iter(self.run.problems.unconfirmed());
        if !self.asked_to_trust.iter().all(|q| waiting.contains(&q)) {
            self.asked_to_trust.clear();
        }
        self.open_form_if_due();
    }

    pub(super) fn ask_to_trust(&mut self) {
        let mut shown: Vec<String> = Vec::new();
        self.asked_to_trust.clear();
        for question in self.run.problems.unconfirmed() {
            let bytes = shown
                .iter()
                .chain([question])
                .map(String::len)
                .sum::<usize>();
            if self.asked_to_trust.insert(question.clone())
                && (shown.is_empty() || bytes <= MOST_SHOWN_BYTES)
            {
                shown.push(question.clone());
            }
        }
        let text = format!(
            "{}\n\nAllow it only if you trust this project. amber remembers that you did.",
            shown.join("\n")
        );
        let answers = [
            ('n', "Not now", Intent::Nothing),
            ('y', "Allow", Intent::Trust(shown)),
        ];
        self.ask("Outside the project", text, answers);
    }

    pub(super) fn trust(&mut self, questions: Vec<String>) {
        let values = questions.into_iter().map(|q| (q, String::new())).collect();
        self.send(Command::Provide {
            values,
            save: false,
        });
    }
}
