//! The form for missing inputs.

use std::collections::BTreeMap;

use amber_control::{Command, MissingInput};
use amber_widgets::Tone;
use amber_widgets::dialog::{Field, Form, Input};
use amber_widgets::theme::glyph;

use super::Layer;
use crate::Workbench;

const BUTTONS: &[&str] = &["Use for this run only", "Use, and add to .env"];

impl Workbench {
    /// Follows the run's list, and keeps what has been typed.
    pub(crate) fn update_form(&mut self) {
        self.form_is_due = !self.run.missing.is_empty();
        if let Some(Layer::Form(old)) = self.layer.take_if(|layer| matches!(layer, Layer::Form(_)))
            && self.form_is_due
        {
            self.show_form(old);
        }
        self.open_form_if_due();
    }

    pub(crate) fn open_form_if_due(&mut self) {
        let is_free = self.layer.is_none() && self.editor.is_none() && !self.typing;
        if is_free && self.is_trust_due() {
            self.ask_to_trust();
        } else if is_free && self.form_is_due {
            self.open_inputs();
        }
    }

    pub(crate) fn open_form(&mut self) {
        match self.has_unconfirmed() {
            true => self.ask_to_trust(),
            false => self.open_inputs(),
        }
    }

    fn open_inputs(&mut self) {
        if self.run.missing.is_empty() {
            return self.say(Tone::Plain, "no input is missing");
        }
        self.show_form(Form {
            buttons: BUTTONS,
            ..Form::default()
        });
    }

    fn show_form(&mut self, mut form: Form) {
        let selected = form
            .inputs
            .get(form.list.selected)
            .map(|input| input.variable.clone());
        let mut typed: BTreeMap<_, _> = form
            .inputs
            .drain(..)
            .map(|input| (input.variable, input.field))
            .collect();
        for missing in &self.run.missing {
            form.inputs.push(input(
                missing,
                typed.remove(&missing.variable).unwrap_or_default(),
            ));
        }
        let is_selected = |input: &Input| Some(&input.variable) == selected.as_ref();
        form.list.selected = form.inputs.iter().position(is_selected).unwrap_or(0);
        (self.layer, self.form_is_due) = (Some(Layer::Form(form)), false);
    }

    /// Enter: goes to the next row, or on a button sends the values. Returns whether it sent them.
    pub(super) fn advance_form(&mut self, form: &mut Form) -> bool {
        let Some(button) = form.list.selected.checked_sub(form.inputs.len()) else {
            form.list.selected += 1;
            return false;
        };
        let answers = form
            .inputs
            .iter()
            .map(|input| (input.variable.clone(), input.field.text()));
        let values: BTreeMap<_, _> = answers.filter(|(_, value)| !value.is_empty()).collect();
        if values.is_empty() {
            form.list.selected = 0;
            self.say(Tone::Plain, "type a value first");
            return false;
        }
        self.send(Command::Provide {
            values,
            save: button == 1,
        });
        true
    }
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
