//! The question about paths outside the project.

use amber_control::Command;

use super::Layers;
use crate::context::Context;
use crate::effect::Effect;

/// Only what is shown is confirmed, and this much fits a small screen.
const MOST_SHOWN_BYTES: usize = 320;

impl Layers {
    /// Asks once for each path. The key for inputs asks again.
    pub(super) fn is_trust_due(&self, cx: &Context) -> bool {
        cx.run
            .problems
            .unconfirmed()
            .any(|q| !self.asked_to_trust.contains(q))
    }

    /// Once some are confirmed, those that did not fit the dialog are asked next.
    pub fn update_trust(&mut self, cx: &Context) {
        let waiting = Vec::from_iter(cx.run.problems.unconfirmed());
        if !self.asked_to_trust.iter().all(|q| waiting.contains(&q)) {
            self.asked_to_trust.clear();
        }
    }

    pub(super) fn ask_to_trust(&mut self, cx: &Context) {
        let mut shown: Vec<String> = Vec::new();
        self.asked_to_trust.clear();
        for question in cx.run.problems.unconfirmed() {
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
        let values = shown.into_iter().map(|q| (q, String::new())).collect();
        let allow = Effect::Send(Command::Provide {
            values,
            save: false,
        });
        let answers = vec![('n', "Not now", None), ('y', "Allow", Some(allow))];
        self.ask("Outside the project", text, answers);
    }
}
