//! Gives a program the variables of its env files.

use std::collections::BTreeMap;

use amber_compiler::Diagnostic;
use amber_compiler::evaluate::Text;

use super::Secrets;
use super::describe::Draft;
use crate::inputs::Inputs;

/// The program's own `env` wins, and a later file wins over an earlier one. `secret_inputs` reach
/// only the programs whose manifests ask for them, so a value that holds one is withheld.
pub(super) fn supply(
    draft: &mut Draft,
    inputs: &Inputs,
    secret_inputs: &[String],
    warnings: &mut Vec<Diagnostic>,
) {
    let (Some(rendered), program) = (&mut draft.rendered, &mut draft.program) else {
        return;
    };
    let files = program.settings.env_files.iter();
    let files = files.filter_map(|path| inputs.variables.get(path));
    let variables: BTreeMap<_, _> = files.flatten().collect();
    if variables.is_empty() {
        return;
    }
    let secret_inputs = Vec::from_iter(secret_inputs.iter().chain(&inputs.withheld));
    let finder = Secrets::new(&secret_inputs);
    for (name, variable) in variables {
        let value = &variable.value;
        if rendered.env.contains_key(name) {
            continue;
        }
        let is_one = !value.is_empty() && secret_inputs.contains(&value);
        if is_one || variable.expands_secret_input || finder.mask(value) != *value {
            let moniker = &program.moniker;
            let message = format!("{name} holds a secret input, so {moniker} does not get it");
            let help = format!(
                "a secret input goes only where a manifest sends it, as in env: {{ {name}: \"${{config.NAME}}\" }}"
            );
            let warning = Diagnostic::warning(message).at(variable.location.clone());
            warnings.push(warning.with_help(help));
            continue;
        }
        let text = Text {
            secrets: Vec::from_iter(variable.secret.clone()),
            ..value.clone().into()
        };
        program.env.insert(name.clone(), value.clone());
        rendered.env.insert(name.clone(), text);
        draft.env_origins.insert(name.clone(), variable.place());
    }
}
