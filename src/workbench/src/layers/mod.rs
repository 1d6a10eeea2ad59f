//! What lies over the panes and takes all input, so that typing never triggers an action.

mod form;
mod palette;
mod trust;

use std::path::PathBuf;

use amber_keymaps::{Action, Mode};
use amber_widgets::Tone;
use amber_widgets::dialog::{Choice, Field, Form, Help, Question};
use amber_widgets::editor::Place;
use amber_widgets::screen::Pane;
use crossterm::event::{KeyCode, KeyEvent};

use super::editor::Then;
use super::{SessionRequest, Workbench};
use palette::Palette;

pub enum Layer {
    Help(Help),
    Palette(Palette),
    /// Each answer has a letter.
    Question(Question, Vec<(char, Intent)>),
    Form(Form),
    /// One line in place of the key bar.
    Prompt(Purpose, Field),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Search(Pane),
    Filter(Pane),
    /// A search in the editor.
    Find,
}

/// What choosing something in a layer does.
#[derive(Clone, Debug, PartialEq)]
pub enum Intent {
    Nothing,
    Act(Action),
    Select(String),
    OpenUrl(String),
    Copy(String),
    Edit(PathBuf, Place),
    Save(Then),
    Overwrite(Then),
    Discard(Then),
    /// Confirms paths outside the project, by their questions.
    Trust(Vec<String>),
}

impl Layer {
    pub fn mode(&self) -> Mode {
        if matches!(self, Self::Help(_)) {
            Mode::Browse
        } else {
            Mode::Dialog
        }
    }

    fn field(&mut self) -> Option<&mut Field> {
        match self {
            Self::Palette(palette) => Some(&mut palette.picker.query),
            Self::Prompt(_, field) => Some(field),
            Self::Form(form) => Some(&mut form.inputs.get_mut(form.list.selected)?.field),
            Self::Help(_) | Self::Question(..) => None,
        }
    }
}

impl Workbench {
    /// The first answer is selected, so it must be one that loses nothing.
    pub(super) fn ask<const N: usize>(
        &mut self,
        title: &'static str,
        text: String,
        answers: [(char, &str, Intent); N],
    ) {
        let choices = answers
            .iter()
            .map(|(letter, label, _)| Choice::new(*label, *letter));
        let question = Question {
            title,
            text,
            answers: choices.collect(),
            ..Question::default()
        };
        let intents = answers.map(|(letter, _, intent)| (letter, intent));
        self.layer = Some(Layer::Question(question, intents.into()));
    }

    pub(super) fn prompt(&mut self, purpose: Purpose) {
        self.layer = Some(Layer::Prompt(purpose, Field::default()));
        self.look_for(purpose, "");
    }

    pub(super) fn act_in_layer(&mut self, action: Action) {
        let Some(mut layer) = self.layer.take() else {
            return;
        };
        match (&mut layer, action) {
            (Layer::Prompt(purpose, _), Action::Back | Action::Quit) => {
                return self.look_for(*purpose, "");
            }
            (Layer::Form(_), Action::Quit) => return self.quit(),
            (_, Action::Back | Action::Quit) => return,
            (Layer::Prompt(..), Action::Open) | (Layer::Help(_), Action::Open | Action::Help) => {
                return;
            }
            (Layer::Help(_), Action::Palette) if self.editor.is_none() => {
                return self.open_palette();
            }
            (Layer::Palette(palette), Action::Open) => return self.intend(palette.intent()),
            (Layer::Question(question, intents), Action::Open) => {
                return self.intend(intents.swap_remove(question.list.selected).1);
            }
            (Layer::Form(form), Action::Open) => {
                if self.advance_form(form) {
                    return;
                }
            }
            (Layer::Help(help), _) => help.scroll.act(action),
            (Layer::Palette(Palette { picker, .. }), _) => {
                picker.list.act(action, picker.choices.len())
            }
            (Layer::Question(question, intents), _) => question.list.act(action, intents.len()),
            (Layer::Form(form), _) => form
                .list
                .act(action, form.inputs.len() + form.buttons.len()),
            (Layer::Prompt(..), _) => {}
        }
        self.layer = Some(layer);
    }

    pub(super) fn type_in_layer(&mut self, key: KeyEvent) {
        if let Some(Layer::Question(question, intents)) = &mut self.layer {
            let is_pressed = |(letter, _): &(char, _)| {
                key.code == KeyCode::Char(*letter) && key.modifiers.is_empty()
            };
            if let Some(index) = intents.iter().position(is_pressed) {
                question.list.selected = index;
                self.act_in_layer(Action::Open);
            }
        } else {
            self.edit_field(|field| field.input(key));
        }
    }

    pub(super) fn edit_field(&mut self, edit: impl FnOnce(&mut Field)) {
        let Some(field) = self.layer.as_mut().and_then(Layer::field) else {
            return;
        };
        let before = field.text();
        edit(field);
        let text = field.text();
        match &mut self.layer {
            _ if text == before => {}
            Some(Layer::Palette(palette)) => palette.narrow(),
            &mut Some(Layer::Prompt(purpose, _)) => self.look_for(purpose, &text),
            _ => {}
        }
    }

    fn look_for(&mut self, purpose: Purpose, text: &str) {
        match purpose {
            Purpose::Find => self
                .editor
                .iter_mut()
                .for_each(|editor| editor.search(text)),
            Purpose::Search(Pane::Inspect) | Purpose::Filter(Pane::Inspect) => {
                self.inspector_filter = text.to_owned();
            }
            Purpose::Search(Pane::Traffic) => self.traffic.search(text),
            Purpose::Filter(Pane::Traffic) => self.traffic.filter(text),
            Purpose::Search(_) => self.logs.search(text),
            Purpose::Filter(_) => self.logs.filter(text),
        }
    }

    pub(super) fn intend(&mut self, intent: Intent) {
        match intent {
            Intent::Nothing => {}
            Intent::Act(action) => self.act(action),
            Intent::Select(moniker) if self.run.monikers().any(|m| m == moniker) => {
                self.select(Some(moniker))
            }
            Intent::Select(moniker) => self.say(Tone::Plain, format!("{moniker} is gone")),
            Intent::OpenUrl(url) => {
                self.say(Tone::Plain, format!("opening {url}"));
                self.requests.push(SessionRequest::OpenUrl(url));
            }
            Intent::Copy(text) => self.copy(text),
            Intent::Edit(file, place) => self.open_editor(file, place),
            Intent::Save(then) => self.save(then),
            Intent::Overwrite(then) => self.overwrite(then),
            Intent::Discard(then) => self.go_on(then),
            Intent::Trust(questions) => self.trust(questions),
        }
    }
}
