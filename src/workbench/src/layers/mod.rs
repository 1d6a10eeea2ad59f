//! What lies over the panes and takes all input, so that typing never triggers an action.

mod form;
mod palette;
mod trust;

use std::collections::BTreeSet;

use amber_keymaps::{Action, Mode};
use amber_widgets::Theme;
use amber_widgets::dialog::{Choice, Field, Form, Help, Question};
use amber_widgets::screen::Pane;
use crossterm::event::{KeyCode, KeyEvent};
use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use crate::effect::{Answer, Effect};
use palette::Palette;

#[derive(Default)]
pub struct Layers {
    pub top: Option<Layer>,
    /// The form opens by itself as soon as nothing else has the keyboard.
    form_is_due: bool,
    /// The questions about paths outside the project that have been asked.
    asked_to_trust: BTreeSet<String>,
}

pub enum Layer {
    Help(Help),
    Palette(Palette),
    Question(Question, Vec<Answer>),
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

impl Layers {
    pub fn ask(&mut self, title: &'static str, text: String, answers: Vec<Answer>) {
        let choices = answers
            .iter()
            .map(|(letter, label, _)| Choice::new(*label, *letter));
        let question = Question {
            title,
            text,
            answers: choices.collect(),
            ..Question::default()
        };
        self.top = Some(Layer::Question(question, answers));
    }

    pub fn act(&mut self, action: Action) -> Option<Effect> {
        let mut layer = self.top.take()?;
        let mut effect = None;
        // An arm that returns closes the layer.
        match (&mut layer, action) {
            (Layer::Prompt(purpose, _), Action::Back | Action::Quit) => {
                return Some(Effect::Query(*purpose, String::new()));
            }
            (Layer::Form(_), Action::Quit) | (Layer::Help(_), Action::Palette) => {
                return Some(Effect::Act(action));
            }
            (_, Action::Back | Action::Quit)
            | (Layer::Prompt(..), Action::Open)
            | (Layer::Help(_), Action::Open | Action::Help) => return None,
            (Layer::Palette(palette), Action::Open) => return palette.chosen(),
            (Layer::Question(question, answers), Action::Open) => {
                return answers.swap_remove(question.list.selected).2;
            }
            (Layer::Form(form), Action::Open) => match form::advance(form) {
                sent @ Some(Effect::Send(_)) => return sent,
                other => effect = other,
            },
            (Layer::Help(help), _) => help.scroll.act(action),
            (Layer::Palette(Palette { picker, .. }), _) => {
                picker.list.act(action, picker.choices.len())
            }
            (Layer::Question(question, answers), _) => question.list.act(action, answers.len()),
            (Layer::Form(form), _) => {
                (form.list).act(action, form.inputs.len() + form.buttons.len())
            }
            (Layer::Prompt(..), _) => {}
        }
        self.top = Some(layer);
        effect
    }

    pub fn key(&mut self, key: KeyEvent) -> Option<Effect> {
        let Some(Layer::Question(question, answers)) = &mut self.top else {
            return self.edit_field(|field| field.input(key));
        };
        let is_pressed =
            |(letter, ..): &Answer| key.code == KeyCode::Char(*letter) && key.modifiers.is_empty();
        question.list.selected = answers.iter().position(is_pressed)?;
        self.act(Action::Open)
    }

    pub fn edit_field(&mut self, edit: impl FnOnce(&mut Field)) -> Option<Effect> {
        let layer = self.top.as_mut()?;
        let field = layer.field()?;
        let before = field.text();
        edit(field);
        let text = field.text();
        match layer {
            _ if text == before => {}
            Layer::Palette(palette) => palette.narrow(),
            Layer::Prompt(purpose, _) => return Some(Effect::Query(*purpose, text)),
            _ => {}
        }
        None
    }

    pub fn click(&mut self, at: Position) -> Option<Effect> {
        let (list, first_button) = match self.top.as_mut()? {
            Layer::Palette(palette) => (&mut palette.picker.list, 0),
            Layer::Question(question, _) => (&mut question.list, 0),
            Layer::Form(form) => (&mut form.list, form.inputs.len()),
            _ => return self.act(Action::Open),
        };
        let Some(index) = list.item_at(at) else {
            self.top.take_if(|layer| matches!(layer, Layer::Palette(_)));
            return None;
        };
        list.selected = index;
        (index >= first_button).then(|| self.act(Action::Open))?
    }

    /// Returns where the cursor is, if the layer has it.
    pub fn draw(&mut self, body: Rect, buffer: &mut Buffer, theme: &Theme) -> Option<Position> {
        match self.top.as_mut()? {
            Layer::Help(help) => help.draw(body, buffer, theme),
            Layer::Question(question, _) => question.draw(body, buffer, theme),
            Layer::Palette(palette) => return palette.picker.draw(body, buffer, theme),
            Layer::Form(form) => return form.draw(body, buffer, theme),
            Layer::Prompt(..) => {}
        }
        None
    }
}
