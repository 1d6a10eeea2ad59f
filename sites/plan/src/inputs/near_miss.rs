//! Notices variables that were meant to set an input and do not.

use amber_compiler::{Diagnostic, nearest};

use super::input::{CONFIG, CONFIG_FILE, SLOT};
use super::sources::{Layer, Variable};
use super::{Input, Wanted};

/// A warning for each input variable in a file that matches nothing.
pub(super) fn warnings(layers: &[Layer], wanted: &Wanted) -> Vec<Diagnostic> {
    let warning = |(name, variable): (&String, &Variable)| {
        let location = variable.location.clone().filter(|_| has_prefix(name))?;
        let warning = Diagnostic::warning(format!("{name} sets nothing in this scenario"));
        let warning = warning.at(location);
        Some(
            advice(name, wanted)
                .into_iter()
                .fold(warning, Diagnostic::with_help),
        )
    };
    strays(layers, wanted).filter_map(warning).collect()
}

fn advice(name: &str, wanted: &Wanted) -> Option<String> {
    let beneath = format!("{name}__");
    let inputs = &wanted.declared;
    if let Some(leaf) = inputs.iter().find(|i| i.variable.starts_with(&beneath)) {
        let leaf = &leaf.variable;
        return Some(format!("an object is set leaf by leaf, as in {leaf}"));
    }
    let meant = closest(name, inputs.iter(), |input| &input.variable)?;
    let by_file = wanted.file_variable(meant);
    let by_file = by_file.filter(|_| name.starts_with(CONFIG_FILE));
    let meant = by_file.as_ref().unwrap_or(&meant.variable);
    Some(format!("did you mean {meant}?"))
}

/// Names the variable that was probably meant for a missing input.
pub(super) fn hint(layers: &[Layer], wanted: &Wanted, input: &Input) -> Option<String> {
    let strays = strays(layers, wanted).filter(|(_, variable)| !variable.is_empty());
    let (name, variable) = closest(&input.variable, strays, |(name, _)| name)?;
    let (place, meant) = (variable.place(), &input.variable);
    Some(format!(
        "{name} is set ({place}), but the name must be {meant}"
    ))
}

/// Variables that set nothing. Of the environment, only those that look like inputs count.
fn strays<'a>(
    layers: &'a [Layer],
    wanted: &'a Wanted,
) -> impl Iterator<Item = (&'a String, &'a Variable)> {
    let variables = layers.iter().flat_map(|layer| &layer.variables);
    variables.filter(|(name, v)| (v.location.is_some() || has_prefix(name)) && !wanted.knows(name))
}

/// Compares names without their fixed parts, which would make any two look alike.
fn closest<T>(
    name: &str,
    candidates: impl Iterator<Item = T>,
    name_of: impl Fn(&T) -> &String,
) -> Option<T> {
    let (stems, candidates): (Vec<_>, Vec<_>) = candidates.map(|c| (stem(name_of(&c)), c)).unzip();
    let wanted = stem(name);
    let same = stems.contains(&wanted).then_some(wanted.as_str());
    let found = same.or_else(|| nearest(&wanted, &stems))?;
    let index = stems.iter().position(|stem| stem == found)?;
    candidates.into_iter().nth(index)
}

fn stem(name: &str) -> String {
    let name = name.to_ascii_uppercase();
    let prefixes = [CONFIG_FILE, CONFIG, SLOT, "AMBER_"];
    let stem = prefixes.iter().find_map(|prefix| name.strip_prefix(prefix));
    stem.unwrap_or(&name).trim_end_matches("_URL").to_owned()
}

fn has_prefix(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    name.starts_with(CONFIG) || name.starts_with(SLOT)
}
