//! The form for missing inputs.

use std::collections::BTreeMap;

use amber_control::{Command, MissingInput, Severity};
use amber_widgets::dialog::{Field, Form, Input};
use amber_widgets::theme::glyph;

use super::{Layer, Layers};
use crate::context::Context;
use crate::effect::{Effect, notice};

const BUTTONS: &[&str] = &["Use for this run only", "Use, and add to .env"];

impl Layers {
    /// Follows the run's list, and keeps what has been typed.
    pub fn update_form(&mut self, cx: &Context) {
        self.form_is_due = !cx.run.missing.is_empty();
        if let Some(Layer::Form(old)) = self.top.take_if(|layer| matches!(layer, Layer::Form(_)))
            && self.form_is_due
        {
            self.show_form(old, cx);
        }
    }

    /// Call it when nothing else has the keyboard.
    pub fn open_if_due(&mut self, cx: &Context) {
        if self.is_trust_due(cx) {
            self.ask_to_trust(cx);
        } else if self.form_is_due {
            self.show_form(Form::default(), cx);
        }
    }

    pub fn open_form(&mut self, cx: &Context) -> Option<Effect> {
        if cx.has_unconfirmed() {
            self.ask_to_trust(cx);
        } else if cx.run.missing.is_empty() {
            return notice(Severity::Info, "no input is missing");
        } else {
            self.show_form(Form::default(), cx);
        }
        None
    }

    fn show_form(&mut self, mut form: Form, cx: &Context) {
        form.buttons = BUTTONS;
        let selected = form
            .inputs
            .get(form.list.selected)
            .map(|input| input.variable.clone());
        let mut typed: BTreeMap<_, _> = form
            .inputs
            .drain(..)
            .map(|input| (input.variable, input.field))
            .collect();
        for missing in &cx.run.missing {
            form.inputs.push(input(
                missing,
                typed.remove(&missing.variable).unwrap_or_default(),
            ));
        }
        let is_selected = |input: &Input| Some(&input.variable) == selected.as_ref();
        form.list.selected = form.inputs.iter().position(is_selected).unwrap_or(0);
        self.top = Some(Layer::Form(form));
        self.form_is_due = false;
    }
}

/// Enter: goes to the next row, or on a button sends the values.
pub(super) fn advance(form: &mut Form) -> Option<Effect> {
    let Some(button) = form.list.selected.checked_sub(form.inputs.len()) else {
        form.list.selected += 1;
        return None;
    };
    let answers = form
        .inputs
        .iter()
        .map(|input| (input.variable.clone(), input.field.text()));
    let values: BTreeMap<_, _> = answers.filter(|(_, value)| !value.is_empty()).collect();
    if values.is_empty() {
        form.list.selected = 0;
        return notice(Severity::Info, "type a value first");
    }
    let save = button == 1;
    Some(Effect::Send(Command::Provide { values, save }))
}

fn input(missing: &MissingInput, mut field: Field) -> Input {
    field.masked = missing.secret;
    let kind = [&missing.name, &missing.expects]
        .map(String::as_str)
        .into_iter();
    let mut about = kind
        .chain(missing.secret.then_some("secret"))
        .collect::<Vec<_>>()
        .join(glyph::SEPARATOR);
    if let Some(description) = &missing.description {
        about = format!("{description}\n{about}");
    }
    Input {
        variable: missing.variable.clone(),
        about,
        hint: missing.hint.clone(),
        field,
    }
}
