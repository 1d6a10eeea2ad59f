//! Finds an action, a program or a URL by a few of its letters.

use std::cmp::Reverse;

use amber_control::Severity;
use amber_keymaps::{Action, Mode};
use amber_widgets::dialog::{Choice, Picker};
use nucleo_matcher::pattern::{AtomKind, CaseMatching, Normalization, Pattern};
use nucleo_matcher::{Config, Matcher, Utf32Str};

use super::{Layer, Layers};
use crate::context::Context;
use crate::effect::{Effect, notice};

pub struct Palette {
    pub picker: Picker,
    entries: Vec<(Choice, Effect)>,
    /// The entry behind each of the picker's choices.
    shown: Vec<usize>,
    matcher: Box<Matcher>,
}

impl Palette {
    fn new(title: &'static str, entries: Vec<(Choice, Effect)>) -> Self {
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
        for (index, (choice, effect)) in self.entries.iter().enumerate() {
            let mut choice = choice.clone();
            let label = Utf32Str::new(&choice.label, &mut scratch);
            let score = pattern.indices(label, &mut self.matcher, &mut choice.matched);
            // Its name in a keymap finds an action too.
            let name = if let Effect::Act(action) = effect {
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

    pub fn chosen(&self) -> Option<Effect> {
        let entry = self.shown.get(self.picker.list.selected)?;
        Some(self.entries[*entry].1.clone())
    }
}

impl Layers {
    pub fn open_palette(&mut self, cx: &Context) {
        let is_offered =
            |action: &&Action| action.modes()[0] == Mode::Browse && **action != Action::Palette;
        let actions = Action::ALL.iter().filter(is_offered).map(|&action| {
            (
                Choice::new(action.description(), cx.key(action)),
                Effect::Act(action),
            )
        });
        let programs = cx.run.monikers().map(|moniker| {
            (
                Choice::new(format!("Go to {moniker}"), ""),
                Effect::Select(moniker.into()),
            )
        });
        self.top = Some(Layer::Palette(Palette::new(
            "Commands",
            actions.chain(programs).collect(),
        )));
    }

    /// Asks which export is meant, unless there is just one.
    pub fn choose_export(
        &mut self,
        cx: &Context,
        title: &'static str,
        effect: fn(String) -> Effect,
    ) -> Option<Effect> {
        match cx.run.exports.as_slice() {
            [] => notice(Severity::Info, "the scenario exports nothing"),
            [only] => Some(effect(only.url.clone())),
            exports => {
                let entries = exports
                    .iter()
                    .map(|e| (Choice::new(&e.name, &e.url), effect(e.url.clone())));
                self.top = Some(Layer::Palette(Palette::new(title, entries.collect())));
                None
            }
        }
    }
}
