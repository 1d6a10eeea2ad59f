//! Finds an action, a program or a URL by a few of its letters.

use std::cmp::Reverse;

use amber_keymaps::{Action, Mode};
use amber_widgets::Tone;
use amber_widgets::dialog::{Choice, Picker};
use nucleo_matcher::pattern::{AtomKind, CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};

use super::{Intent, Layer};
use crate::Workbench;

pub struct Palette {
    pub picker: Picker,
    entries: Vec<(Choice, Intent)>,
    /// The entry behind each of the picker's choices.
    shown: Vec<usize>,
    matcher: Box<Matcher>,
}

impl Palette {
    fn new(title: &'static str, entries: Vec<(Choice, Intent)>) -> Self {
        let mut config = Config::DEFAULT;
        config.prefer_prefix = true;
        let picker = Picker {
            title,
            ..Picker::default()
        };
        let mut palette = Self {
            picker,
            entries,
            shown: Vec::new(),
            matcher: Box::new(Matcher::new(config)),
        };
        palette.narrow();
        palette
    }

    pub fn narrow(&mut self) {
        let query = self.picker.query.text();
        let pattern = Pattern::new(
            &query,
            CaseMatching::Ignore,
            Normalization::Smart,
            AtomKind::Fuzzy,
        );
        let (mut found, mut scratch) = (Vec::new(), Vec::new());
        for (index, (choice, intent)) in self.entries.iter().enumerate() {
            let mut choice = choice.clone();
            let label = Utf32Str::new(&choice.label, &mut scratch);
            let score = pattern.indices(label, &mut self.matcher, &mut choice.matched);
            // Its name in a keymap finds an action too.
            let name = if let Intent::Act(action) = intent {
                action.name()
            } else {
                ""
            };
            let by_name = pattern.score(Utf32Str::new(name, &mut scratch), &mut self.matcher);
            if let Some(score) = score.max(by_name) {
                found.push((
                    Reverse((name == query && !name.is_empty(), score)),
                    index,
                    choice,
                ));
            }
        }
        found.sort_by_key(|(rank, index, _)| (*rank, *index));
        (self.shown, self.picker.choices) = found
            .into_iter()
            .map(|(_, index, choice)| (index, choice))
            .unzip();
        self.picker.list.selected = 0;
    }

    pub fn intent(&self) -> Intent {
        let entry = self.shown.get(self.picker.list.selected);
        entry.map_or(Intent::Nothing, |&entry| self.entries[entry].1.clone())
    }
}

impl Workbench {
    pub(crate) fn open_palette(&mut self) {
        let is_offered =
            |action: &&Action| action.modes()[0] == Mode::Browse && **action != Action::Palette;
        let actions = Action::ALL.iter().filter(is_offered).map(|&action| {
            (
                Choice::new(
                    action.description(),
                    self.settings.key(Mode::Browse, action),
                ),
                Intent::Act(action),
            )
        });
        let programs = (self.run.monikers()).map(|moniker| {
            (
                Choice::new(format!("Go to {moniker}"), ""),
                Intent::Select(moniker.into()),
            )
        });
        self.layer = Some(Layer::Palette(Palette::new(
            "Commands",
            actions.chain(programs).collect(),
        )));
    }

    /// Asks which export is meant, unless there is just one.
    pub(crate) fn choose_export(&mut self, title: &'static str, intent: fn(String) -> Intent) {
        match self.run.exports.as_slice() {
            [] => self.say(Tone::Plain, "the scenario exports nothing"),
            [only] => self.intend(intent(only.url.clone())),
            exports => {
                let entries = exports
                    .iter()
                    .map(|e| (Choice::new(&e.name, &e.url), intent(e.url.clone())));
                self.layer = Some(Layer::Palette(Palette::new(title, entries.collect())));
            }
        }
    }
}
